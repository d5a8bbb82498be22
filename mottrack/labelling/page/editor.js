// What the user is looking at, what they can do to it, and undoing that.

import {counted, toast} from "./dom.js";
import {same} from "./labels.js";

const NO_CLASS = -1;
const SMALLEST_SIDE = 1;

const rounded = value => Math.round(value * 100) / 100;  // as the server does
const boxOf = (frame, id) => frame.boxes.find(box => box.id === id);
const withBoxes = (frame, boxes) => ({...frame, boxes: boxes.toSorted((one, other) => one.id - other.id)});
const placed = (box, {x, y, w, h}) => ({
  ...box,
  x: rounded(x),
  y: rounded(y),
  w: rounded(Math.max(w, SMALLEST_SIDE)),
  h: rounded(Math.max(h, SMALLEST_SIDE)),
});

// Fires "change". `number` is the frame on show, and `selected` an id or null.
export class Editor extends EventTarget {
  selected = null;
  past = [];
  future = [];

  constructor(labels) {
    super();
    this.labels = labels;
    this.number = this.numbers.find(number => !labels.frames.get(number).confirmed) ?? this.numbers[0];
    labels.addEventListener("foreign", () => {
      this.past = [];  // undoing would overwrite the other's work unseen
      this.future = [];
      this.show(labels.frames.has(this.number) ? this.number : this.numbers[0], this.selected);
    });
  }

  get numbers() { return [...this.labels.frames.keys()]; }
  get frame() { return this.labels.frames.get(this.number); }
  get box() { return boxOf(this.frame, this.selected); }
  get unconfirmed() { return this.numbers.filter(number => !this.labels.frames.get(number).confirmed); }

  neighbour(step) {
    return this.numbers[this.numbers.indexOf(this.number) + step];
  }

  show(number, selected = null) {
    this.number = number ?? this.number;
    this.selected = boxOf(this.frame, selected) ? selected : null;
    this.dispatchEvent(new Event("change"));
  }

  select(id) {
    this.show(this.number, id);
  }

  // From left to right.
  selectNext(step) {
    const ids = this.frame.boxes.toSorted((one, other) => one.x - other.x).map(box => box.id);
    const place = this.box ? ids.indexOf(this.selected) + step : Math.min(step, 0);
    this.select(ids.at(place % ids.length));
  }

  // Where each target was last seen before this frame, or else first confirmed after it: {number, box} by id.
  references() {
    const found = new Map();
    const earlier = this.numbers.filter(number => number < this.number).reverse();
    const later = this.numbers.filter(n => n > this.number && this.labels.frames.get(n).confirmed);
    for (const number of [...earlier, ...later]) {
      for (const box of this.labels.frames.get(number).boxes) {
        if (!found.has(box.id)) found.set(box.id, {number, box});
      }
    }
    return found;
  }

  setConfirmed(confirmed) {
    this.#commit([[this.number, {...this.frame, confirmed}]]);
  }

  // Steps with the same `gesture`, such as those of a held key, are undone together.
  reshape(shape, gesture = null) {
    const boxes = this.frame.boxes.map(box => box === this.box ? placed(box, shape) : box);
    this.#commit([[this.number, withBoxes(this.frame, boxes)]], this.selected, gesture);
  }

  add(shape) {
    const box = placed({id: this.#unusedId(), class_id: this.#commonestClass()}, shape);
    this.#commit([[this.number, withBoxes(this.frame, [...this.frame.boxes, box])]], box.id);
  }

  remove(onward) {
    const id = this.selected;
    const frames = (onward ? this.#onward() : [[this.number, this.frame]]).filter(([, one]) => boxOf(one, id));
    this.#commit(frames.map(([n, frame]) => [n, withBoxes(frame, frame.boxes.filter(box => box.id !== id))]));
    if (onward) toast(`Deleted ${id} ${reach(frames)}.`);
  }

  // The selected box is this target, or a new one. If another box here has that id, the two trade ids.
  identify(target, throughConfirmed = false) {
    const old = this.selected, id = target ?? this.#unusedId();
    if (id === old) return toast(`This box is ${id} already.`);
    const isTrade = Boolean(boxOf(this.frame, id));
    const newIds = new Map(isTrade ? [[old, id], [id, old]] : [[old, id]]);
    const references = this.references();
    const renamed = box => {
      if (!newIds.has(box.id)) return box;
      const own = newIds.get(box.id);
      return {...box, id: own, class_id: (references.get(own)?.box ?? box).class_id};
    };
    const changes = [];
    for (const [number, frame] of this.#onward(throughConfirmed)) {
      // Where the draft shows the two side by side, it holds them to be different targets.
      if (!isTrade && boxOf(frame, old) && boxOf(frame, id)) break;
      if (!frame.boxes.some(box => newIds.has(box.id))) continue;
      changes.push([number, withBoxes(frame, frame.boxes.map(renamed))]);
    }
    this.#commit(changes, id);
    toast(`${isTrade ? `${old} and ${id} traded ids` : `${old} is now ${id}`} ${reach(changes)}.`);
  }

  // A target has one class in all frames.
  classify(classId) {
    const classed = box => box.id === this.selected ? {...box, class_id: classId} : box;
    this.#commit([...this.labels.frames].map(([n, frame]) => [n, withBoxes(frame, frame.boxes.map(classed))]));
  }

  undo() { this.#travel(this.past, this.future, "before"); }
  redo() { this.#travel(this.future, this.past, "after"); }

  #travel(from, to, side) {
    const step = from.pop();
    if (!step) return;
    to.push({...step, gesture: null});
    this.labels.apply(step[side].frames);
    this.show(step.number, step[side].selected);
  }

  #commit(changes, selected = this.selected, gesture = null) {
    const frames = changes.filter(([number, frame]) => !same(frame, this.labels.frames.get(number)));
    if (!frames.length) return this.select(selected);
    const before = gesture !== null && this.past.at(-1)?.gesture === gesture
      ? this.past.pop().before
      : {frames: frames.map(([number]) => [number, this.labels.frames.get(number)]), selected: this.selected};
    this.past.push({number: this.number, gesture, before, after: {frames, selected}});
    this.future = [];
    this.labels.apply(frames);
    this.select(selected);
  }

  // This frame and those after it, up to the next confirmed one, which the user has vouched for as it is.
  #onward(throughConfirmed = false) {
    const frames = [...this.labels.frames].filter(([number]) => number >= this.number);
    const end = throughConfirmed ? -1 : frames.findIndex(([, frame], place) => place > 0 && frame.confirmed);
    return end < 0 ? frames : frames.slice(0, end);
  }

  #allBoxes() {
    return [...this.labels.frames.values()].flatMap(frame => frame.boxes);
  }

  #unusedId() {
    return this.#allBoxes().reduce((highest, box) => Math.max(highest, box.id), 0) + 1;
  }

  #commonestClass() {
    const counts = new Map([...this.labels.classes.keys()].map(number => [number, 0]));
    for (const {class_id: own} of this.#allBoxes()) if (counts.has(own)) counts.set(own, counts.get(own) + 1);
    return [...counts].toSorted((one, other) => other[1] - one[1])[0]?.[0] ?? NO_CLASS;
  }
}

const reach = changes =>
  changes.length > 1 ? `here and in ${counted(changes.length - 1, "later frame")}` : "in this frame";
