// Who is who: each target's picture from an earlier frame, beside its picture in this one.

import {byId, colourBy, element, toast} from "./dom.js";
import {middleOf} from "./stage.js";

const CROP = {width: 120, height: 160};
const CROP_MARGIN = 1.12;
const MOST_ABSENT = 200;

export class Targets {
  #cards = new Map();  // by what they show, so that an edit redraws only its own
  #painters = new WeakMap();
  #blank = new Set();
  #scrolledTo = {};
  #watcher = new IntersectionObserver(entries => {
    for (const {isIntersecting, target} of entries) if (isIntersecting) this.#paint(target);
  });

  // `point` shades a box on the stage.
  constructor(editor, pictures, point) {
    Object.assign(this, {editor, pictures, point});
    byId("targets").addEventListener("keydown", event => this.#walk(event));
  }

  render() {
    const {editor} = this, references = editor.references(), kept = this.#cards;
    this.#cards = new Map();
    const card = (id, reference, box) => {
      const key = JSON.stringify([reference, box, box && editor.number]);
      const node = kept.get(key) ?? this.#card(id, reference, box);
      node.classList.toggle("selected", id === editor.selected);
      this.#cards.set(key, node);
      references.delete(id);
      return node;
    };
    fill(byId("present"), editor.frame.boxes.map(box => card(box.id, references.get(box.id), box)));
    fill(byId("absent"), [...references].slice(0, MOST_ABSENT).map(([id, reference]) => card(id, reference)));
    for (const [key, node] of kept) {
      if (!this.#cards.has(key)) node.querySelectorAll("canvas").forEach(one => this.#watcher.unobserve(one));
    }
    byId("absent-title").hidden = !byId("absent").children.length;
    const {number, selected} = editor;
    if (number !== this.#scrolledTo.number || selected !== this.#scrolledTo.selected) {
      const first = number !== this.#scrolledTo.number ? byId("present").firstElementChild : null;
      (byId("present").querySelector(".selected") ?? first)?.scrollIntoView({block: "nearest", inline: "nearest"});
    }
    this.#scrolledTo = {number, selected};
    this.#advise();
  }

  // Hand the keyboard to the earlier pictures.
  focus() {
    const first = byId("absent").querySelector(".earlier") ?? byId("present").querySelector(".earlier");
    first?.focus();
    toast(first ? "Choose with the arrows, then press Enter." : "No target has been seen before this frame.");
  }

  // Try again for the pictures that could not be had.
  repaint() {
    for (const canvas of this.#blank) if (canvas.isConnected) this.#watcher.observe(canvas);
    this.#blank.clear();
  }

  #advise() {
    const {box} = this.editor, hasEarlier = byId("targets").querySelector(".earlier");
    const [title, text] = !hasEarlier
      ? ["Fix the boxes", "Drag a box or its edge. Drag elsewhere to add one. Then confirm the frame."]
      : box
        ? [`Who is ${box.id}?`, "Click this target’s earlier picture, or press I to choose it with the keys."]
        : ["Who is who", "Each pair should show the same target. If one does not, select its box."];
    byId("advice-title").textContent = title;
    byId("advice-text").textContent = text;
    byId("advice").querySelector("button").hidden = !(box && hasEarlier);
  }

  #card(id, reference, box) {
    const {editor} = this, node = element("div", "card");
    if (reference) {
      const earlier = this.#picture("earlier", reference, `frame ${reference.number}`, `Target ${id}`);
      earlier.addEventListener("click", event => {
        earlier.blur();
        if (editor.box) editor.identify(id, event.shiftKey);
        else if (box) editor.select(id);
        else toast(`First select or draw the box that is ${id}.`);
      });
      node.append(earlier);
    } else {
      node.append(element("span", "first", "first\nseen"));
    }
    if (box) {
      const now = this.#picture("now", {number: editor.number, box}, "now", `Select ${id}`);
      now.addEventListener("click", () => editor.select(id));
      node.append(now);
    }
    node.append(element("span", "tag", id));
    node.dataset.id = id;
    colourBy(node, id);
    node.addEventListener("pointerenter", () => this.point(id));
    node.addEventListener("pointerleave", () => this.point(null));
    return node;
  }

  #picture(className, place, caption, title) {
    const canvas = Object.assign(element("canvas"), CROP);
    this.#painters.set(canvas, async () => drawCrop(canvas, await this.pictures.still(place.number), place.box));
    this.#watcher.observe(canvas);
    return Object.assign(element("button", className, canvas, caption), {title});
  }

  #paint(canvas) {
    this.#watcher.unobserve(canvas);
    this.#painters.get(canvas)().catch(() => this.#blank.add(canvas));
  }

  #walk(event) {
    const step = {ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1}[event.key];
    if (!step) return;
    const choices = [...byId("targets").querySelectorAll(".earlier")];
    choices.at((choices.indexOf(event.target) + step) % choices.length)?.focus();
    event.preventDefault();
    event.stopPropagation();
  }
}

// Cards that stay are not touched, so they need no new layout.
function fill(parent, nodes) {
  const wanted = new Set(nodes);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  nodes.forEach((node, place) => {
    if (node !== parent.children[place]) parent.insertBefore(node, parent.children[place] ?? null);
  });
}

// What lies around the box is dimmed, so that in a crowd it is clear who is meant.
function drawCrop(canvas, picture, box) {
  const {width, height} = canvas, {x, y} = middleOf(box), context = canvas.getContext("2d");
  const scale = Math.min(width / box.w, height / box.h) / CROP_MARGIN;
  context.setTransform(scale, 0, 0, scale, width / 2 - x * scale, height / 2 - y * scale);
  context.drawImage(picture, 0, 0);
  context.rect(0, 0, picture.width, picture.height);
  context.rect(box.x, box.y, box.w, box.h);
  context.fillStyle = "#0006";
  context.fill("evenodd");
}
