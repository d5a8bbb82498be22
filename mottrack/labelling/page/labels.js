// One sequence's labels, kept in step with the server.
// A frame is {confirmed, boxes}, and is replaced, never changed. `frames` maps frame numbers to them.

const POLL_MS = 2000;
const PATIENCE_MS = 15000;

class Refusal extends Error {}

export async function ask(path, method = "GET", content = undefined) {
  const response = await fetch(`api/${path}`, {
    method,
    headers: content && {"Content-Type": "application/json"},
    body: JSON.stringify(content),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (!response.ok) throw Object.assign(new Refusal(await response.text()), {status: response.status});
  return response.json();
}

const BOX_FIELDS = ["id", "x", "y", "w", "h", "class_id"];

export const same = (one, other) => one === other || Boolean(
  one && other && one.confirmed === other.confirmed && one.boxes.length === other.boxes.length
  && one.boxes.every((box, place) => BOX_FIELDS.every(field => box[field] === other.boxes[place][field])),
);

// Fires "status" as saving goes on, and "foreign" when another tab or program has changed the frames.
export class Labels extends EventTarget {
  frames = new Map();
  classes = new Map();
  conflicts = new Map();  // the server's version of frames that were changed both here and there
  failure = null;
  run = null;
  #saved = new Map();  // what the server last had
  #sent = new Map();  // what it may have, though it never answered
  #revision = null;
  #busy = null;
  #timer = null;
  #hasStash = false;

  constructor(key) {
    super();
    this.key = key;
  }

  async open() {
    this.#restoreStash();
    await this.#pull();
    this.#timer = setInterval(() => this.sync(), POLL_MS);
    this.sync();
  }

  close() {
    clearInterval(this.#timer);
    this.#timer = null;
  }

  get unsaved() {
    // A frame that was sent and then undone looks saved, but the server may hold the version in between.
    return [...this.frames].filter(([n, frame]) => this.#sent.has(n) || !same(frame, this.#saved.get(n)));
  }

  apply(changes) {
    for (const [number, frame] of changes) this.frames.set(number, frame);
    this.#report();
    this.sync();
  }

  resolve(keepMine) {
    for (const [number, theirs] of this.conflicts) {
      this.#saved.set(number, theirs);
      if (!keepMine) this.frames.set(number, theirs);
    }
    this.conflicts.clear();
    this.dispatchEvent(new Event("foreign"));
    this.apply([]);
  }

  // Resolves when all is saved, or when that has failed.
  sync() {
    if (this.#timer !== null) this.#busy ??= this.#exchange();
    return this.#busy;
  }

  async #exchange() {
    try {
      if (this.#revision === null || this.conflicts.size || !this.unsaved.length) await this.#pull();
      while (this.unsaved.length && !this.conflicts.size) await this.#push();
      this.failure = null;
    } catch (error) {
      this.#revision = null;
      this.failure = {answered: error instanceof Refusal, cause: error.message};
    }
    this.#busy = null;
    this.#report();
  }

  async #push() {
    this.#sent = new Map(this.unsaved);
    this.#report();
    const change = {revision: this.#revision, frames: Object.fromEntries(this.#sent)};
    try {
      this.#revision = (await ask(`clips/${this.key}`, "PATCH", change)).revision;
    } catch (error) {
      if (error.status !== 409) throw error;
      this.#revision = null;
      return this.#pull();
    }
    for (const [number, frame] of this.#sent) this.#saved.set(number, frame);
    this.#sent.clear();
  }

  async #pull() {
    this.run = await ask("run");
    if (this.run.clips.find(clip => clip.key === this.key)?.revision === this.#revision) return;
    const {revision, classes, frames} = await ask(`clips/${this.key}`);
    const numbered = table => new Map(Object.entries(table).map(([number, one]) => [Number(number), one]));
    this.#revision = revision;
    this.classes = numbered(classes);
    this.#merge(numbered(frames));
  }

  #merge(theirs) {
    const before = this.frames;
    this.frames = new Map();
    this.conflicts.clear();
    for (const [number, their] of theirs) {
      const mine = before.get(number), saved = this.#saved.get(number);
      const isOurs = [saved, this.#sent.get(number), mine].some(known => same(known, their));
      const isUntouched = same(mine, saved);
      this.frames.set(number, !isOurs && isUntouched ? their : mine);
      if (isOurs || isUntouched) this.#saved.set(number, their);
      else this.conflicts.set(number, their);
    }
    this.#sent.clear();
    if (before.size !== theirs.size || [...this.frames].some(([number, one]) => one !== before.get(number))) {
      this.dispatchEvent(new Event("foreign"));
    }
  }

  #report() {
    this.#stash();
    this.dispatchEvent(new Event("status"));
  }

  // The browser keeps what is unsaved, so that it outlives this tab.
  get #stashName() {
    return `unsaved ${location.pathname}${this.key}`;
  }

  #stash() {
    const rows = this.unsaved.map(([n, mine]) => [n, mine, this.#saved.get(n), this.#sent.get(n)]);
    try {
      if (rows.length) localStorage.setItem(this.#stashName, JSON.stringify(rows));
      else if (this.#hasStash) localStorage.removeItem(this.#stashName);
    } catch {
      // Storage is full or switched off. Leaving the page with unsaved work still gets a warning.
    }
    this.#hasStash = rows.length > 0;
  }

  #restoreStash() {
    try {
      for (const [number, mine, saved, sent] of JSON.parse(localStorage.getItem(this.#stashName)) ?? []) {
        this.frames.set(number, mine);
        this.#saved.set(number, saved);
        if (sent) this.#sent.set(number, sent);
        this.#hasStash = true;
      }
    } catch {
      // Storage is switched off.
    }
  }
}
