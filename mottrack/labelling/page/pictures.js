// The frames of one sequence as images.

const KEPT_STILLS = 24;

export class Pictures {
  #stills = new Map();  // the one used longest ago comes first

  constructor(key) {
    this.key = key;
  }

  still(number) {
    const picture = this.#stills.get(number) ?? this.#load("still", number).catch(error => {
      this.#stills.delete(number);  // the server may come back
      throw error;
    });
    this.#stills.delete(number);
    this.#stills.set(number, picture);
    if (this.#stills.size > KEPT_STILLS) this.#stills.delete(this.#stills.keys().next().value);
    return picture;
  }

  // Still encoded, since a stretch of the clip would not fit in memory otherwise.
  moving(number) {
    return this.#fetch("moving", number);
  }

  async #load(use, number) {
    return createImageBitmap(await this.#fetch(use, number));
  }

  async #fetch(use, number) {
    const response = await fetch(`api/clips/${this.key}/${use}/${number}.jpg`).catch(() => {
      throw new Error("the server does not answer");
    });
    if (!response.ok) throw new Error(await response.text());
    return response.blob();
  }
}
