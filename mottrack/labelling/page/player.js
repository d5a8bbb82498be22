// Playing the clip from one frame to label to the next. Boxes show at the two ends, where they are known.

import {byId, toast} from "./dom.js";

const MOST_PICTURES = 300;  // a longer stretch skips frames
const SLOWEST_MS = 150;
const HOLD_MS = 700;  // on the first picture, to take in who is who

const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

export class Player {
  #stretch = null;
  #place = 0;
  #playing = null;  // stands for the loop that may go on

  constructor(stage, editor, pictures, fps) {
    Object.assign(this, {stage, editor, pictures, fps});
    byId("pause").addEventListener("click", () => this.toggle());
    byId("close-player").addEventListener("click", () => this.close());
    byId("position").addEventListener("input", event => this.step(event.target.valueAsNumber - this.#place));
    editor.addEventListener("change", () => this.#hide());
  }

  get isOpen() { return this.#stretch !== null; }

  open(first, last) {
    const stride = Math.ceil((last - first) / MOST_PICTURES), numbers = [];
    for (let number = first; number < last; number += stride) numbers.push(number);
    numbers.push(last);
    const stretch = {numbers, interval: Math.min(1000 * stride / this.fps, SLOWEST_MS), files: []};
    // One after the other, so that the server's decoder never has to go back.
    for (const number of numbers) {
      const file = Promise.resolve(stretch.files.at(-1))
        .then(() => this.#stretch === stretch ? this.pictures.moving(number) : null);
      file.catch(() => {});  // told when its turn comes
      stretch.files.push(file);
    }
    this.#stretch = stretch;
    byId("position").max = numbers.length - 1;
    byId("player").hidden = false;
    this.#play(0);
  }

  close() {
    this.editor.select(this.editor.selected);
  }

  toggle() {
    if (this.#playing) this.#setPlaying(null);
    else this.#play(this.#place % (this.#stretch.numbers.length - 1));
  }

  step(count) {
    this.#setPlaying(null);
    this.#show(Math.min(Math.max(this.#place + count, 0), this.#stretch.numbers.length - 1));
  }

  #hide() {
    if (byId("player").contains(document.activeElement)) document.activeElement.blur();
    this.#stretch = null;
    this.#setPlaying(null);
    byId("player").hidden = true;
  }

  #setPlaying(loop) {
    this.#playing = loop;
    byId("pause").textContent = loop ? "Pause" : "Play";
  }

  async #play(start) {
    const {numbers, interval} = this.#stretch, loop = Symbol();
    this.#setPlaying(loop);
    for (let place = start; place < numbers.length && this.#playing === loop; place++) {
      const isEnd = place === 0 || place === numbers.length - 1;
      await Promise.all([this.#show(place).then(() => isEnd && pause(HOLD_MS)), pause(interval)]);
    }
    if (this.#playing === loop) this.close();
  }

  async #show(place) {
    const stretch = this.#stretch, number = stretch.numbers[place];
    const isWanted = () => this.#stretch === stretch && this.#place === place;
    this.#place = byId("position").value = place;
    try {
      const picture = await createImageBitmap(await stretch.files[place]);
      if (!isWanted()) return;
      this.stage.showPicture(picture);
      this.stage.showBoxes(this.editor.labels.frames.get(number)?.boxes ?? []);
      byId("shown").textContent = `frame ${number}`;
    } catch (error) {
      if (!isWanted()) return;
      this.close();
      toast(`The clip cannot be played: ${error.message}.`);
    }
  }
}
