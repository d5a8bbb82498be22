// The page as a whole: it joins the parts, and redraws them when the editor changes.

import {bindCommands} from "./commands.js";
import {byId, toast} from "./dom.js";
import {Pictures} from "./pictures.js";
import {Player} from "./player.js";
import {Pointer} from "./pointer.js";
import {Stage} from "./stage.js";
import {Status} from "./status.js";
import {Targets} from "./targets.js";

export class View {
  classOrder = [];
  #loaded = {number: null, picture: null};
  #listedClasses = null;
  #greyButtons;

  constructor(clip, editor) {
    this.editor = editor;
    this.pictures = new Pictures(clip.key);
    this.stage = new Stage(clip.size, box => this.#caption(box));
    this.player = new Player(this.stage, editor, this.pictures, clip.fps);
    this.pointer = new Pointer(this.stage, editor, () => this.canEdit);
    this.targets = new Targets(editor, this.pictures, id => this.pointer.point(id));
    this.status = new Status(clip, editor);
    this.#greyButtons = bindCommands({...this, view: this});
    byId("classes").addEventListener("change", ({target}) => {
      target.blur();
      editor.classify(Number(target.value));
    });
    editor.addEventListener("change", () => this.#render());
    editor.labels.addEventListener("status", () => {
      if (editor.labels.failure) return;
      this.targets.repaint();
      if (!byId("stage-note").hidden) this.#loadPicture();
    });
    this.#render();
  }

  // Nobody can correct or confirm a frame that they do not see.
  get canEdit() {
    return this.#loaded.number === this.editor.number && !this.player.isOpen && !byId("boxes").hidden;
  }

  confirm() {
    const {editor} = this;
    editor.setConfirmed(true);
    const left = editor.unconfirmed;
    if (left.length) editor.show(left.find(number => number > editor.number) ?? left[0]);
    else this.status.showDone();
  }

  play(first, last) {
    byId("boxes").hidden = false;
    this.player.open(first, last);
    this.#greyButtons();
  }

  stepClip(step) {
    this.status.stepClip(step);
  }

  toggleBoxes() {
    byId("boxes").hidden = !byId("boxes").hidden;
    toast(byId("boxes").hidden ? "The boxes are hidden. H shows them again." : "");
    this.#greyButtons();
  }

  toggleTheme() {
    const {dataset} = document.documentElement;
    const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = isDark ? "light" : "dark";
  }

  #render() {
    byId("boxes").hidden = false;
    this.#showClasses();
    this.status.render();
    this.targets.render();
    this.#showFrame();
    if (this.#loaded.number !== this.editor.number) this.#loadPicture();
  }

  #showFrame() {
    const {number, frame, selected} = this.editor, isLoaded = this.#loaded.number === number;
    if (isLoaded) byId("stage-note").hidden = true;
    this.stage.node.dataset.frame = isLoaded ? number : "";
    // Until the new picture has come, the old one stays without boxes, which is calmer than a blank.
    if (isLoaded) this.stage.showPicture(this.#loaded.picture);
    this.stage.showBoxes(isLoaded ? frame.boxes : [], selected);
    this.#greyButtons();
  }

  async #loadPicture() {
    const {editor, pictures} = this, {number} = editor;
    try {
      const picture = await pictures.still(number);
      if (number !== editor.number) return;
      this.#loaded = {number, picture};
      if (!this.player.isOpen) this.#showFrame();
      for (const step of [1, 2]) {
        if (editor.neighbour(step)) await pictures.still(editor.neighbour(step)).catch(() => {});
      }
    } catch (error) {
      if (number !== editor.number) return;
      this.stage.showPicture(null);
      byId("stage-note").textContent = `Frame ${number} cannot be shown: ${error.message}`;
      byId("stage-note").hidden = false;
    }
  }

  #className(number) {
    return this.editor.labels.classes.get(number) || (number < 0 ? "no class" : `class ${number}`);
  }

  // A class is spelt out where it tells boxes apart.
  #caption(box) {
    const isMixed = this.editor.frame.boxes.some(other => other.class_id !== box.class_id);
    return isMixed ? `${box.id} ${this.#className(box.class_id)}` : box.id;
  }

  // The classes in use come first, since a detector may know eighty.
  #showClasses() {
    const {labels: {classes, frames}, box} = this.editor, select = byId("classes");
    if (this.#listedClasses !== classes) {
      const used = new Set([...frames.values()].flatMap(frame => frame.boxes.map(one => one.class_id)));
      this.classOrder = [...classes.keys()].sort((one, other) => used.has(other) - used.has(one));
      const blank = Object.assign(new Option("Class", ""), {hidden: true});
      select.replaceChildren(blank, ...this.classOrder.map(number => new Option(this.#className(number), number)));
      this.#listedClasses = classes;
    }
    const value = classes.has(box?.class_id) ? box.class_id : "";
    Object.assign(select, {hidden: !classes.size, disabled: !box, value});
  }
}
