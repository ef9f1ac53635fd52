// What the reader has typed, kept by the browser under this page's address.
//
// The tab's own store comes first, so that two tabs do not swap their edits on a reload.
// The browser's store outlasts the tab.

const STORES = /** @type {const} */ (["sessionStorage", "localStorage"]);

/** @param {string} name */
const key = (name) => `phenocore ${location.pathname} ${name}`;

/** @param {string} name */
export function recall(name) {
  for (const store of STORES) {
    try {
      const kept = window[store].getItem(key(name));
      if (kept !== null) return /** @type {string | null} */ (JSON.parse(kept));
    } catch {
      continue; // storage is switched off
    }
  }
  return null;
}

/** Whether it will survive a reload. @param {string} name @param {string | null} text */
export function keep(name, text) {
  const [inTab] = STORES.map((store) => {
    try {
      window[store].setItem(key(name), JSON.stringify(text));
      return true;
    } catch {
      return false;
    }
  });
  return inTab;
}
