// The mouse, pen or finger on the stage: selecting, moving, resizing, drawing, panning and zooming.

// In screen pixels.
const GRIP = 7;
const LEAST_DRAG = 4;

const CURSORS = {n: "ns", s: "ns", e: "ew", w: "ew", nw: "nwse", se: "nwse", ne: "nesw", sw: "nesw"};
const WHEEL_LINE = 30;
const ZOOM_PER_PIXEL = 0.002;

export class Pointer {
  #drag = null;
  #pointed = null;

  // `canEdit` tells whether the boxes on show are the editor's.
  constructor(stage, editor, canEdit) {
    Object.assign(this, {stage, editor, canEdit});
    const on = (type, listener) => stage.node.addEventListener(type, listener, {passive: false});
    on("pointerdown", event => this.#press(event));
    on("pointermove", event => this.#drag ? this.#follow(event) : this.#hover(event));
    on("pointerup", () => this.#release());
    on("pointercancel", () => this.cancel());
    on("pointerleave", () => this.point(null));
    on("contextmenu", event => event.preventDefault());
    on("wheel", event => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? WHEEL_LINE : 1);
      stage.zoom(Math.exp(-pixels * ZOOM_PER_PIXEL), stage.pointOf(event));
    });
    editor.addEventListener("change", () => { this.#drag = null; });
  }

  get isDragging() { return this.#drag !== null; }

  cancel() {
    this.#drag = null;
    this.#draw();
  }

  // Shade the box with this id.
  point(id) {
    if (id === this.#pointed) return;
    this.#pointed = id;
    this.#draw();
  }

  #press(event) {
    if (event.target.closest("#player") || !event.isPrimary) return;
    document.activeElement.blur();
    const start = this.stage.pointOf(event);
    const pans = event.button !== 0 || event.ctrlKey || event.metaKey || !this.canEdit();
    const grab = pans || event.shiftKey ? null : this.#grabAt(event);
    if (grab) this.editor.select(grab.box.id);
    this.#drag = {start, pans, grab, shape: null};
    this.stage.node.setPointerCapture(event.pointerId);
    event.preventDefault();
  }

  #follow(event) {
    const drag = this.#drag, point = this.stage.pointOf(event), {scale} = this.stage;
    const right = point.x - drag.start.x, down = point.y - drag.start.y;
    if (drag.pans) return this.stage.pan(right * scale, down * scale);
    if (!drag.shape && Math.hypot(right, down) * scale < LEAST_DRAG) return;
    drag.shape = drag.grab ? dragged(drag.grab, right, down) : spanning(drag.start, point);
    this.#draw();
  }

  #release() {
    if (!this.#drag) return;
    const {pans, grab, shape} = this.#drag;
    this.cancel();
    if (grab && shape) this.editor.reshape(shape);
    else if (shape && Math.min(shape.w, shape.h) * this.stage.scale >= LEAST_DRAG) this.editor.add(shape);
    else if (!grab && !pans) this.editor.select(null);
  }

  #hover(event) {
    const grab = this.canEdit() && !event.shiftKey ? this.#grabAt(event) : null;
    const onBox = grab && (grab.sides ? `${CURSORS[grab.sides]}-resize` : "move");
    this.stage.node.style.cursor = onBox ?? (this.canEdit() ? "crosshair" : "grab");
    this.point(grab?.box.id ?? null);
  }

  // An edge of the selected box, a box by its tag, or else the smallest box, which a larger one cannot hide.
  #grabAt(event) {
    const point = this.stage.pointOf(event), taggedId = event.target.closest(".box")?.dataset.id;
    const tagged = this.editor.frame.boxes.find(box => String(box.id) === taggedId);
    const grabs = this.editor.frame.boxes
      .map(box => ({box, sides: sidesAt(box, point, GRIP / this.stage.scale)}))
      .filter(({sides}) => sides !== null)
      .sort((one, other) => one.box.w * one.box.h - other.box.w * other.box.h);
    return grabs.find(({box, sides}) => sides && box === this.editor.box)
      ?? (tagged && {box: tagged, sides: ""})
      ?? grabs.find(({box}) => sidesAt(box, point, 0) !== null) ?? grabs[0] ?? null;
  }

  #draw() {
    if (!this.canEdit()) return;
    const {grab, shape} = this.#drag ?? {};
    const boxes = this.editor.frame.boxes.map(box => shape && box === grab?.box ? {...box, ...shape} : box);
    if (shape && !grab) this.stage.showBoxes([...boxes, {...shape, id: null}]);
    else this.stage.showBoxes(boxes, this.editor.selected, shape ? null : this.#pointed);
  }
}

// The sides that a point holds, such as "nw"; "" inside the box, and null outside it.
function sidesAt(box, point, grip) {
  const along = (offset, length, low, high) => {
    const inward = Math.min(grip, length / 4);  // a small box keeps a middle to move it by
    if (offset < -grip || offset > length + grip) return null;
    return offset < inward ? low : offset > length - inward ? high : "";
  };
  const sides = [along(point.y - box.y, box.h, "n", "s"), along(point.x - box.x, box.w, "w", "e")];
  return sides.includes(null) ? null : sides.join("");
}

function dragged({box, sides}, right, down) {
  const moves = side => !sides || sides.includes(side);
  return spanning(
    {x: box.x + right * moves("w"), y: box.y + down * moves("n")},
    {x: box.x + box.w + right * moves("e"), y: box.y + box.h + down * moves("s")},
  );
}

const spanning = (one, other) => ({
  x: Math.min(one.x, other.x),
  y: Math.min(one.y, other.y),
  w: Math.abs(one.x - other.x),
  h: Math.abs(one.y - other.y),
});
