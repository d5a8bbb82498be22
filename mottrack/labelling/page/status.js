// How far the work has come, whether it is saved, and what to do when it is done.

import {byId, counted, element, toast} from "./dom.js";
import {ask} from "./labels.js";

export class Status {
  #isFinished = false;

  constructor(clip, editor) {
    Object.assign(this, {clip, editor, labels: editor.labels});
    document.title = `${clip.name} · mottrack label`;
    byId("clip-name").textContent = clip.name;
    byId("clips").addEventListener("change", event => this.#goTo(event.target.value));
    byId("retry").addEventListener("click", () => this.labels.sync());
    byId("keep-mine").addEventListener("click", () => this.labels.resolve(true));
    byId("take-theirs").addEventListener("click", () => this.labels.resolve(false));
    byId("go-on").addEventListener("click", () => this.#nextClip ? this.#goTo(this.#nextClip.key) : this.#finish());
    byId("done").addEventListener("close", () => this.#isFinished && byId("done").showModal());
    addEventListener("beforeunload", event => this.labels.unsaved.length && event.preventDefault());
    addEventListener("focus", () => this.labels.sync());
    this.labels.addEventListener("status", () => this.#showSaving());
    this.#showSaving();
  }

  render() {
    const {numbers, unconfirmed, number, frame} = this.editor, done = numbers.length - unconfirmed.length;
    byId("progress-text").textContent = `${done} of ${numbers.length} confirmed`;
    Object.assign(byId("progress"), {max: numbers.length, value: done});
    const boxes = frame.boxes.length === 1 ? "1 box" : `${frame.boxes.length} boxes`;
    byId("frame-text").textContent = `Frame ${number} · ${boxes}`;
    byId("confirm-text").textContent = frame.confirmed
      ? (unconfirmed.length ? "Next to do" : "All done: what next?")
      : (frame.boxes.length ? "Confirm frame" : "Confirm as empty");
    document.querySelector("[data-command=unconfirm]").hidden = !frame.confirmed;
    this.#showStrip();
  }

  stepClip(step) {
    const keys = this.labels.run.clips.map(clip => clip.key);
    if (keys.length > 1) this.#goTo(keys.at((keys.indexOf(this.clip.key) + step) % keys.length));
  }

  showDone() {
    const next = this.#nextClip, hasTruth = this.labels.run.clips.every(clip => clip.hasTruth);
    byId("done-title").textContent = `${counted(this.editor.numbers.length, "frame")} confirmed`;
    byId("done-text").textContent = next
      ? `That is all of ${this.clip.name}. There is more to do in ${next.name}.`
      : hasTruth
        ? "This run has ground truth of its own, and the report goes by that:"
        : "That is all. To rank the trackers, type this in the terminal:";
    Object.assign(byId("next-command"), {textContent: this.labels.run.nextCommand, hidden: Boolean(next)});
    byId("go-on").textContent = next ? "Next sequence" : "Finish";
    byId("done").showModal();
  }

  get #nextClip() {
    return this.labels.run.clips.find(clip => clip.key !== this.clip.key && clip.confirmed < clip.total);
  }

  // Whether all is saved. If not, the user is told.
  async #flush() {
    await this.labels.sync();
    if (!this.labels.failure && !this.labels.unsaved.length) return true;
    byId("done").close();
    byId("clips").value = this.clip.key;
    toast("First see the notice above.");
    return false;
  }

  async #goTo(key) {
    if (await this.#flush()) location.search = new URLSearchParams({clip: key, ...document.documentElement.dataset});
  }

  async #finish() {
    if (!await this.#flush()) return;
    this.labels.close();
    await ask("finish", "POST").catch(() => {});  // all is saved, and a server that has gone is stopped too
    this.#isFinished = true;
    byId("done-title").textContent = "Saved. You can close this tab";
    byId("done").querySelector("form").hidden = true;
  }

  #showStrip() {
    const {editor} = this, strip = byId("strip"), frames = [...this.labels.frames];
    if (strip.textContent !== editor.numbers.join("")) {
      strip.replaceChildren(...frames.map(([number]) => {
        const button = element("button", "", number);
        button.addEventListener("click", () => editor.show(number));
        return button;
      }));
    }
    frames.forEach(([number, {confirmed}], place) => {
      const button = strip.children[place], isCurrent = String(number === editor.number);
      button.classList.toggle("confirmed", confirmed);
      button.title = `Frame ${number}, ${confirmed ? "confirmed" : "to do"}`;
      if (button.ariaCurrent === isCurrent) return;
      button.ariaCurrent = isCurrent;
      if (number === editor.number) button.scrollIntoView({block: "nearest", inline: "center"});
    });
  }

  #showSaving() {
    const {failure, conflicts, unsaved} = this.labels;
    const [state, words] = conflicts.size ? ["conflict", "Not saved"]
      : failure ? ["failed", unsaved.length ? "Not saved" : "Offline"]
      : unsaved.length ? ["saving", "Saving…"] : ["saved", "Saved"];
    byId("saving").dataset.state = state;
    say("saving", words);
    byId("trouble").hidden = !failure;
    if (failure) {
      const cause = failure.answered
        ? `The server refuses: ${failure.cause.replace(/\.?$/, ".")}`
        : "The server does not answer. Start the same “mottrack label” command again.";
      const kept = unsaved.length
        ? `This browser keeps your changes to ${counted(unsaved.length, "frame")}, and will save them when it can.`
        : "All your work so far is saved.";
      say("trouble-text", `${cause} ${kept}`);
    }
    byId("conflict").hidden = !conflicts.size;
    const where = `Frame${conflicts.size > 1 ? "s" : ""} ${[...conflicts.keys()].join(", ")}`;
    say("conflict-text", `${where} changed both here and in another tab or program. Which version should hold?`);
    this.#showClips();
  }

  #showClips() {
    const {clips} = this.labels.run, select = byId("clips");
    select.hidden = clips.length < 2;
    byId("clip-name").hidden = !select.hidden;
    const title = clip => clip.key === this.clip.key ? clip.name : `${clip.name} (${clip.confirmed} of ${clip.total})`;
    if (select.textContent === clips.map(title).join("")) return;
    select.replaceChildren(...clips.map(clip => new Option(title(clip), clip.key, false, clip.key === this.clip.key)));
  }
}

// A screen reader would read out the same words again.
function say(id, words) {
  if (byId(id).textContent !== words) byId(id).textContent = words;
}
