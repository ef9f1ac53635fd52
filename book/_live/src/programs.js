// Which program is open: one of the page's own, or one from a link. Each has its own draft,
// so that opening another loses nothing.

import { keep, recall } from "./drafts.js";
import { decode, PREFIX } from "./link.js";

/** @typedef {{name: string, code: string}} Program A link's name is its fragment. */

export class Programs {
  /** @param {Program[]} own */
  constructor(own) {
    this.own = own;
    this.all = [...own];
    this.current = this.#find(recall("chosen")) ?? own[0];
  }

  get linked() {
    return !this.own.includes(this.current);
  }

  get draft() {
    return recall(`draft ${this.current.name}`) ?? this.current.code;
  }

  /** Opens what the address asks for. Throws if that is a link that cannot be read. */
  async followAddress() {
    // The tab remembers which program an address was made for, as by Share.
    const name = history.state?.program ?? location.hash;
    const edited =
      recall("links")
        ?.split(" ")
        .filter((link) => recall(`draft ${link}`)) ?? [];
    for (const link of [...edited, name]) {
      if (link.startsWith(PREFIX) && !this.#find(link)) {
        this.all.push({ name: link, code: await decode(link) });
      }
    }
    this.current = this.#find(name) ?? this.current;
    this.address(location.hash);
  }

  /** @param {string | null} name */
  #find(name) {
    return this.all.find((program) => program.name === name);
  }

  /** @param {Program} program */
  choose(program) {
    this.current = program;
    if (!this.linked) keep("chosen", program.name);
    this.address(this.linked ? program.name : "");
  }

  /** Whether the edit is safe from a reload. @param {string} code */
  edited(code) {
    this.choose(this.current); // a link that Share put in the address bar is now out of date
    if (this.linked) {
      const links = this.all.slice(this.own.length).map(({ name }) => name);
      keep("links", links.join(" "));
    }
    return keep(`draft ${this.current.name}`, code === this.current.code ? null : code);
  }

  /** @param {string} fragment */
  address(fragment) {
    const address = location.pathname + location.search + fragment;
    if (fragment !== location.hash || history.state?.program !== this.current.name) {
      history.replaceState({ program: this.current.name }, "", address);
    }
  }
}
