// Takes requests to Python in turn, and loads it when the first one needs it.

import { Python } from "./python.js";
import { fetchRuntime } from "./runtime.js";

/** @typedef {{code: string, positions: number[] | null, before?: object}} Request */

const SERVE =
  "In a copy of the project, run make serve, and open the address that it prints.";
const FROM_DISK = `A browser cannot start Python for a page that is opened from disk. ${SERVE}`;

export class Session {
  #python = new Python();
  /** @type {Request | null} Only the latest request waits. */
  #next = null;
  /** @type {AbortController | null} */
  #job = null;
  #answering = false;

  /** @param {import("./runtime.js").Parts} parts @param {import("./output.js").Output} output */
  constructor(parts, output) {
    this.parts = parts;
    this.output = output;
  }

  /** New code ends the run in hand. A slider waits for it. @param {Request} request */
  submit(request) {
    this.#next = request;
    if (!request.positions) this.output.lock();
    if (!this.#job) this.#work();
    else if (this.#answering && !request.positions) this.#job.abort();
  }

  stop() {
    this.#next = null;
    this.#job?.abort();
  }

  async #work() {
    this.output.setBusy(true);
    while (this.#next) {
      const { signal } = (this.#job = new AbortController());
      try {
        if (!this.#python.started) await this.#start(signal);
        if (this.#next) await this.#answer(this.#next, signal);
      } catch (error) {
        if (signal.aborted) this.output.stopped();
        else this.#fail(/** @type {Error} */ (error).message);
      }
      this.#answering = false;
    }
    this.#job = null;
    this.output.setBusy(false);
  }

  /** @param {AbortSignal} signal */
  async #start(signal) {
    if (location.protocol === "file:") throw new Error(FROM_DISK);
    const files = await fetchRuntime(this.parts, signal, (done, total) => {
      const [part, whole] = [done, total].map((bytes) => (bytes / 1e6).toFixed(0));
      this.output.status.working(`Fetching Python: ${part} of ${whole} MB`, done / total);
    });
    this.output.status.working("Starting Python");
    await this.#python.start(files, signal);
  }

  /** @param {Request} request @param {AbortSignal} signal */
  async #answer(request, signal) {
    [this.#next, this.#answering] = [null, true];
    let exhausted = false;
    this.output.begin(request);
    await this.#python.ask(JSON.stringify(request), signal, (message) => {
      exhausted ||= message.exhausted;
      this.output.take(message);
    });
    if (exhausted) this.#python.end(); // nothing else gives its memory back
    this.output.finish();
  }

  /** @param {string} cause */
  #fail(cause) {
    this.#next = null;
    cause = cause.trim().replace(/\.$/, "");
    if (this.#answering) {
      const advice = "It may have run out of memory. The next run will start it afresh.";
      this.output.fail(`Python had to be ended: ${cause}. ${advice}`);
    } else if (location.protocol === "file:") {
      this.output.fail(FROM_DISK);
    } else {
      const advice = "Check your connection and press Run, or reload the page.";
      this.output.fail(
        `Python could not be loaded: ${cause}. ${advice} Or work offline. ${SERVE}`,
      );
    }
  }
}
