// A picture comes from Python as markup, which a stranger's code can forge. This keeps only
// what the package's own pictures use, and none of that can fetch, run or cover anything.

import DOMPurify from "dompurify";

const MOST_CHARACTERS = 2_000_000; // in one frame. More would freeze the page as it is drawn
const ALLOWED_TAGS = ["div", "span", "b", "svg", "path", "text", "image"];
const ALLOWED_ATTR =
  `style viewBox x y width height d transform href preserveAspectRatio role
  aria-label font-size text-anchor fill stroke stroke-width stroke-dasharray stroke-linecap
  stroke-linejoin`.split(/\s+/);
const STYLE =
  /^(display|flex-.*|.*-gap|(min-|max-)?width|min-height|font-size|line-height|margin-right|color)$/;
const COLOUR = /^(#?\w+|(rgba?|hsla?|hwb|(ok)?l(ab|ch))\([\w\s.,%/+-]*\))$/;
const VALUES = {
  fill: COLOUR,
  stroke: COLOUR,
  href: /^data:image\/png;base64,/,
  role: /^img$/,
};

DOMPurify.addHook("afterSanitizeAttributes", (node) => {
  for (const [name, pattern] of Object.entries(VALUES)) {
    if (!pattern.test(node.getAttribute(name) ?? "")) node.removeAttribute(name);
  }
  const { style } = /** @type {HTMLElement} */ (node);
  for (const name of [...(style ?? [])]) if (!STYLE.test(name)) style.removeProperty(name);
});

/** @param {string} markup */
export function clean(markup) {
  if (markup.length > MOST_CHARACTERS) {
    throw new Error("its picture was too detailed to draw. Use fewer points");
  }
  const fragment = DOMPurify.sanitize(markup, {
    ALLOWED_TAGS,
    ALLOWED_ATTR,
    ALLOW_ARIA_ATTR: false,
    ALLOW_DATA_ATTR: false,
    RETURN_DOM_FRAGMENT: true,
  });
  return fragment ?? new DocumentFragment();
}
