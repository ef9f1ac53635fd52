// The code as a script for the installed package. A script shows nothing by itself, so its
// last expression is given a name, and a few more lines save the picture.

import { pythonLanguage } from "@codemirror/lang-python";

import { element } from "./dom.js";

const ENDING = `

# Added by Download. Run this file with Python, where phenocore is installed.
def save_picture(result):
    from pathlib import Path

    from phenocore import Solution
    from phenocore.explore import Explorer, Heatmap, Panel

    items = result if isinstance(result, list | tuple) and result else [result]
    if all(isinstance(item, Solution | Panel | Heatmap) for item in items):
        result = Explorer(lambda run: items, {"run": [1]})
    if isinstance(result, Explorer):  # this solves for every setting of its controls
        page = Path(__file__).with_suffix(".html")
        page.write_text("<meta charset=utf-8>" + result.to_html(), encoding="utf-8")
        print(f"The picture is in {page}")
    elif result is not None:
        print(repr(result))


if __name__ == "__main__":
    save_picture(last_expression)
`;

/** @param {string} code */
function asScript(code) {
  let last = pythonLanguage.parser.parse(code).topNode.lastChild;
  while (last?.name === "Comment") last = last.prevSibling;
  if (last?.name === "StatementGroup") last = last.lastChild;
  const ended = `${code.trimEnd()}\n`;
  if (last?.name !== "ExpressionStatement") return ended;
  return `${ended.slice(0, last.from)}last_expression = ${ended.slice(last.from)}${ENDING}`;
}

/** @param {string} code */
export function download(code) {
  const href = URL.createObjectURL(new Blob([asScript(code)], { type: "text/x-python" }));
  element("a", { href, download: "model.py" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
