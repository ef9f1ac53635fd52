// The line that says what Python is doing, with a bar and a clock while it works.

import { element } from "./dom.js";

export class Status {
  #words = element("span", { role: "status" });
  #clock = element("span");
  #bar = element("progress", { "aria-label": "Progress", hidden: "" });
  /** @type {number | undefined} */
  #timer;
  element = element("div", { class: "live-status" }, this.#bar, this.#words, this.#clock);

  /** @param {string} words @param {number} [share] How much is done, if that is known. */
  working(words, share) {
    this.#words.textContent = words;
    this.#bar.hidden = false;
    if (share === undefined) this.#bar.removeAttribute("value");
    else this.#bar.value = share;
    const start = Date.now();
    this.#timer ??= setInterval(() => {
      this.#clock.textContent = `${Math.round((Date.now() - start) / 1000)} s`;
    }, 1000);
  }

  /** @param {string} words */
  resting(words) {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#bar.hidden = true;
    this.#clock.textContent = "";
    if (this.#words.textContent !== words) this.#words.textContent = words;
  }
}
