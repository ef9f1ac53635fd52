// A picture with its controls. Time is moved here; any other control needs a new solve.

import { clean } from "./clean.js";
import { button, element } from "./dom.js";

/** @typedef {{label: string, texts: string[], start: number, slides: boolean}} Control */
/** @typedef {{parts: string[], paths: string[][], times: string[], opening: number}} Drawing */

const FRAME = 250; // milliseconds, as in a stored explorer

/** @param {string} name @param {...HTMLElement} fields */
const row = (name, ...fields) =>
  element("label", {}, element("span", {}, `${name}`), ...fields);

/** @param {Drawing} drawing */
const filmOf = ({ times, opening }) => `${opening} of ${times}`;

class Slider {
  input = element("input", { type: "range", min: 0, autocomplete: "off" });
  #readout = element("span", { "aria-hidden": "true" });
  /** @type {string[]} */
  #texts = [];

  /** @param {string} name */
  constructor(name) {
    this.row = row(name, this.input, this.#readout);
    this.input.addEventListener("input", () => this.move(this.position));
  }

  get position() {
    return Number(this.input.value);
  }

  get last() {
    return this.#texts.length - 1;
  }

  /** @param {number} position @param {string[]} texts */
  move(position, texts = this.#texts) {
    this.#texts = texts;
    this.input.max = `${this.last}`;
    this.input.value = `${position}`;
    this.input.setAttribute(
      "aria-valuetext",
      (this.#readout.textContent = texts[this.position]),
    );
  }
}

/** @param {Control} control @param {number} start */
function choice({ label, texts, slides }, start) {
  if (slides) {
    const slider = new Slider(label);
    slider.move(start, texts);
    return slider;
  }
  const input = element("select", { autocomplete: "off" });
  texts.forEach((text, k) => input.add(new Option(text, `${k}`, false, k === start)));
  return { input, row: row(label, input) };
}

export class Figure {
  #time = new Slider("time, t");
  #play = button("Play", () => (this.#timer ? this.pause() : this.#run()));
  #film = element("div", { class: "live-film", hidden: "" }, this.#time.row, this.#play);
  picture = element("div", { class: "live-picture" });
  /** @type {Drawing | undefined} */
  #drawing;
  /** @type {{film: string, frame: number} | undefined} */
  #earlier;
  #timer = 0;

  /**
   * @param {Control[]} controls @param {number[]} positions
   * @param {(positions: number[]) => void} solve
   */
  constructor(controls, positions, solve) {
    const choices = controls.map((control, k) => choice(control, positions[k]));
    this.controls = controls;
    this.positions = () => choices.map(({ input }) => Number(input.value));
    this.choices = element("fieldset", {}, ...choices.map(({ row }) => row));
    this.choices.onchange = () => solve(this.positions());
    this.element = element(
      "div",
      { class: "live-figure" },
      this.choices,
      this.#film,
      this.picture,
    );
    this.#time.input.addEventListener("input", () => {
      this.pause();
      this.#show();
    });
  }

  /** Takes over the time that `other` shows, if it turns out to be the same film. @param {Figure} other */
  succeed(other) {
    this.#earlier = other.#drawing && {
      film: filmOf(other.#drawing),
      frame: other.#time.position,
    };
  }

  /** After the first, a drawing opens at the frame that was showing. @param {Drawing} drawing */
  draw(drawing) {
    const { position, last } = this.#time;
    const kept = position === last ? drawing.times.length - 1 : position;
    const first =
      this.#earlier?.film === filmOf(drawing) ? this.#earlier.frame : drawing.opening;
    this.#time.move(this.#drawing ? kept : first, drawing.times);
    this.#drawing = drawing;
    this.#film.hidden = drawing.times.length < 2;
    this.#show();
  }

  pause() {
    clearInterval(this.#timer);
    this.#timer = 0;
    this.#play.textContent = "Play";
  }

  #show() {
    const { parts, paths } = /** @type {Drawing} */ (this.#drawing);
    const frame = paths[this.#time.position];
    this.picture.replaceChildren(
      clean(parts.map((part, k) => part + (frame[k] ?? "")).join("")),
    );
  }

  #run() {
    const time = this.#time;
    if ([time.last, this.#drawing?.opening].includes(time.position)) time.move(0);
    this.#play.textContent = "Pause";
    this.#timer = setInterval(() => {
      time.move(time.position + 1);
      if (time.position === time.last) this.pause();
      this.#show();
    }, FRAME);
    this.#show();
  }
}
