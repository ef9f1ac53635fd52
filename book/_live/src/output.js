// The region that shows what a run gave, and whether that is still what the code would give.

import { element } from "./dom.js";
import { Figure } from "./figure.js";
import { Status } from "./status.js";

/** @typedef {import("./session.js").Request} Request */

const MOST_TEXT = 100_000; // characters. Python stops well before, unless it is tampered with
const OUT_OF_DATE = "Out of date: the code has changed. Press Run.";
const NO_PICTURE =
  "Done. For a picture, end the code with a solution, a panel or an explorer.";

export class Output {
  status = new Status();
  // What the code said as it ran, and then what it said for the controls' latest setting.
  #texts = [0, 1].map(() => element("div", { class: "live-text" }));
  #room = MOST_TEXT;
  /** @type {Figure | null} */
  #figure = null;
  #part = 0; // of the texts, being written
  /** @type {Request} */
  #request = { code: "", positions: null };
  #seen = new Set(); // the kinds of message in answer to it
  #busy = false;
  #verdict = "";
  #settled = true; // whether the picture is the one for where the controls stand

  /**
   * @param {HTMLElement | null} stored The picture made with the book, from `original`.
   * @param {string} original
   * @param {{solve: (request: Request) => void, blame: (line: number) => void}} hooks
   */
  constructor(stored, original, hooks) {
    this.stored = stored;
    this.hooks = hooks;
    this.original = this.code = this.drawnFrom = this.printedFrom = original;
    const attributes = {
      "aria-label": "Output",
      "aria-busy": "false",
      class: "live-output",
    };
    this.element = element("section", attributes, this.status.element, ...this.#texts);
  }

  /** @param {string} code What the editor now holds. */
  follow(code) {
    if (code !== this.code) this.#verdict = "";
    this.code = code;
    const picture = this.#figure?.picture ?? this.#standIn;
    const changed = this.drawnFrom !== code;
    picture?.toggleAttribute("data-stale", changed || !this.#settled);
    for (const text of this.#texts)
      text.toggleAttribute("data-stale", this.printedFrom !== code);
    if (!this.#busy)
      this.status.resting(
        this.#verdict || (!picture ? "Press Run." : changed ? OUT_OF_DATE : ""),
      );
  }

  /** Where the controls stand, so that a new run can leave them there. */
  get setting() {
    if (this.#figure)
      return { controls: this.#figure.controls, positions: this.#figure.positions() };
    if (!this.#standIn || this.code !== this.original) return undefined;
    const choices = this.#standIn.querySelectorAll("[data-choice]");
    return { positions: [...choices].map((one) => Number(/** @type {any} */ (one).value)) };
  }

  /** The stored picture, while it shows. */
  get #standIn() {
    return this.stored?.hidden ? null : this.stored;
  }

  /** For another program. @param {boolean} first Whether it is the one whose picture is stored. */
  clear(first) {
    this.#replaceFigure(null);
    this.#texts.forEach((text) => text.replaceChildren());
    if (this.stored) this.stored.hidden = !first;
    [this.drawnFrom, this.#settled, this.#verdict] = [this.original, true, ""];
  }

  /** @param {boolean} busy */
  setBusy(busy) {
    this.#busy = busy;
    this.element.setAttribute("aria-busy", `${busy}`);
    if (this.#figure && !busy) this.#figure.choices.disabled = false;
    this.follow(this.code);
  }

  /** New code is on its way, and the old controls must not get ahead of it. */
  lock() {
    if (this.#figure) this.#figure.choices.disabled = true;
  }

  /** @param {Request} request */
  begin(request) {
    [this.#request, this.#seen, this.#room] = [request, new Set(), MOST_TEXT];
    this.#part = request.positions ? 1 : 0;
    this.#texts.slice(this.#part).forEach((text) => text.replaceChildren());
    if (this.printedFrom !== request.code) this.#texts[0].replaceChildren();
    this.printedFrom = request.code;
    if (this.#figure) this.#settled = false;
    this.status.working("Running");
    this.follow(this.code);
  }

  /** @param {import("./python.js").Message} message */
  take(message) {
    const { kind } = message;
    this.#seen.add(kind);
    if (kind === "text")
      this.#write(message.style === "warning" ? "warning" : "printed", message.text);
    if (kind === "progress")
      this.#report(`${message.label}`.slice(0, 40), Number(message.share));
    if (kind === "controls") this.#newFigure(message.controls, message.positions);
    if (kind === "drawing") {
      this.#figure?.draw(/** @type {any} */ (message));
      this.#settled = true;
    }
    if (kind === "error") {
      this.#write("error", message.text);
      if (this.#request.code === this.code) this.hooks.blame(Number(message.line));
    }
  }

  finish() {
    const [failed, drew] = ["error", "drawing"].map((kind) => this.#seen.has(kind));
    if (!failed && !drew) this.#replaceFigure(null);
    const current = this.#request.code === this.code;
    this.#verdict = failed
      ? "It did not finish."
      : !current
        ? ""
        : drew
          ? "Done."
          : NO_PICTURE;
  }

  stopped() {
    this.#verdict = "Stopped.";
  }

  /** @param {string} words */
  fail(words) {
    this.#texts[1].replaceChildren();
    [this.#part, this.#room, this.printedFrom] = [1, MOST_TEXT, this.code];
    this.#write("error", words);
    this.#verdict = "It did not finish.";
  }

  /** @param {string} label @param {number} share */
  #report(label, share) {
    if (label) this.status.working(`Running ${label}: ${Math.floor(100 * share)}%`, share);
    else this.status.working("Running");
  }

  /** @param {string} style @param {unknown} words */
  #write(style, words) {
    const text = `${words}`.slice(0, this.#room);
    if (!text) return;
    this.#room -= text.length;
    const place = this.#texts[this.#part];
    if (place.lastElementChild?.className !== `live-${style}`) {
      const role = style === "error" ? "alert" : "log";
      place.append(element("pre", { class: `live-${style}`, role, tabindex: 0 }, ""));
    }
    const block = /** @type {Element} */ (place.lastChild);
    /** @type {Text} */ (block.lastChild).appendData(text);
  }

  /** @param {import("./figure.js").Control[]} controls @param {number[]} start */
  #newFigure(controls, start) {
    const { code } = this.#request;
    const solve = (/** @type {number[]} */ positions) => {
      this.#settled = false;
      this.follow(this.code);
      this.hooks.solve({ code, positions });
    };
    const old = this.#figure?.picture ?? this.#standIn?.querySelector("[data-picture]");
    const figure = new Figure(controls, start, solve);
    if (this.#figure) figure.succeed(this.#figure);
    // The old picture holds the place, faintly, until there is a new one.
    if (old) figure.picture.append(old.firstChild?.cloneNode(true) ?? "");
    this.#replaceFigure(figure);
    [this.drawnFrom, this.#settled, this.#part] = [code, false, 1];
    this.follow(this.code);
  }

  /** @param {Figure | null} figure */
  #replaceFigure(figure) {
    this.#figure?.pause();
    this.#figure?.element.remove();
    if (this.stored) this.stored.hidden = true;
    this.#figure = figure;
    if (figure) this.element.append(figure.element);
  }
}
