// Drawing a picture and its boxes, at any zoom. Points are in the frame's pixels unless they say otherwise.

import {byId, colourBy, element} from "./dom.js";

const MARGIN = 18;  // screen pixels around a fitted frame, where boxes that stick out can be reached
const MOST_SCALE = 24;
const TAG_HEIGHT = 18;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Stage {
  node = byId("stage");
  scale = 1;
  #left = 0;
  #top = 0;
  #isFitted = true;
  #picture = null;
  #overlay = {boxes: []};

  // `caption` gives the words over a box.
  constructor([width, height], caption) {
    Object.assign(this, {width, height, caption});
    new ResizeObserver(() => this.#isFitted ? this.fit() : this.pan(0, 0)).observe(this.node);
  }

  showPicture(picture) {
    if (picture === this.#picture) return;
    this.#picture = picture;
    this.#drawPicture();
  }

  showBoxes(boxes, selected = null, pointed = null) {
    this.#overlay = {boxes, selected, pointed};
    this.#drawBoxes();
  }

  pointOf(event) {
    const {left, top} = this.node.getBoundingClientRect();
    return this.#unscaled(event.clientX - left, event.clientY - top);
  }

  get centre() {
    return this.#unscaled(this.node.clientWidth / 2, this.node.clientHeight / 2);
  }

  fit() {
    this.#look(this.#fittingScale, {x: this.width / 2, y: this.height / 2});
  }

  zoom(factor, fixed = this.centre) {
    const scale = clamp(this.scale * factor, this.#fittingScale, Math.max(MOST_SCALE, this.#fittingScale));
    if (scale === this.#fittingScale) return this.fit();
    const {x, y} = this.centre, kept = this.scale / scale;
    this.#look(scale, {x: fixed.x + (x - fixed.x) * kept, y: fixed.y + (y - fixed.y) * kept});
  }

  zoomTo(box) {
    const half = Math.min(this.node.clientWidth / box.w, this.node.clientHeight / box.h) / 2;
    this.#look(Math.max(Math.min(half, MOST_SCALE), this.#fittingScale), middleOf(box));
  }

  // By screen pixels.
  pan(right, down) {
    const {x, y} = this.centre;
    this.#look(this.scale, {x: x - right / this.scale, y: y - down / this.scale});
  }

  reveal(box) {
    const {x, y} = middleOf(box), centre = this.centre;
    const isOut = 2 * this.scale * Math.abs(x - centre.x) > this.node.clientWidth
      || 2 * this.scale * Math.abs(y - centre.y) > this.node.clientHeight;
    if (isOut && !this.#isFitted) this.#look(this.scale, {x, y});
  }

  get #fittingScale() {
    const room = side => Math.max(side - 2 * MARGIN, 1);
    return Math.min(room(this.node.clientWidth) / this.width, room(this.node.clientHeight) / this.height);
  }

  #unscaled(x, y) {
    return {x: (x - this.#left) / this.scale, y: (y - this.#top) / this.scale};
  }

  #look(scale, {x, y}) {
    this.scale = scale;
    this.#isFitted = scale === this.#fittingScale && x === this.width / 2 && y === this.height / 2;
    this.#left = this.node.clientWidth / 2 - clamp(x, 0, this.width) * scale;
    this.#top = this.node.clientHeight / 2 - clamp(y, 0, this.height) * scale;
    byId("zoom").textContent = `${Math.round(100 * scale)}%`;
    this.#drawPicture();
    this.#drawBoxes();
  }

  #drawPicture() {
    const canvas = byId("picture"), context = canvas.getContext("2d"), density = devicePixelRatio;
    const [width, height] = [this.node.clientWidth, this.node.clientHeight].map(side => Math.round(side * density));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height});
    context.clearRect(0, 0, width, height);
    if (!this.#picture) return;
    const place = [this.#left, this.#top, this.width * this.scale, this.height * this.scale];
    context.drawImage(this.#picture, ...place.map(length => length * density));
  }

  #drawBoxes() {
    const {boxes, selected, pointed} = this.#overlay;
    byId("boxes").replaceChildren(...boxes.map(box => {
      const node = element("div", "box", box.id === null ? "" : element("span", "tag", this.caption(box)));
      // On whole screen pixels, so that all four lines are equally sharp.
      const [left, right] = [box.x, box.x + box.w].map(x => Math.round(this.#left + x * this.scale));
      const [top, bottom] = [box.y, box.y + box.h].map(y => Math.round(this.#top + y * this.scale));
      node.dataset.id = box.id;
      node.classList.toggle("selected", box.id === selected);
      node.classList.toggle("pointed", box.id === pointed);
      node.classList.toggle("at-top", top < TAG_HEIGHT && bottom > 0);
      node.style.setProperty("--hidden-above", `${Math.max(-top, 0)}px`);
      colourBy(node, box.id);
      Object.assign(node.style, {
        left: `${left}px`,
        top: `${top}px`,
        width: `${right - left}px`,
        height: `${bottom - top}px`,
      });
      return node;
    }));
  }
}

export const middleOf = box => ({x: box.x + box.w / 2, y: box.y + box.h / 2});
