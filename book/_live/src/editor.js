// The editor, which is CodeMirror. Its colours are in live.css.

import {
  defaultKeymap,
  history,
  historyKeymap,
  indentWithTab,
  isolateHistory,
} from "@codemirror/commands";
import { python } from "@codemirror/lang-python";
import {
  bracketMatching,
  indentOnInput,
  indentUnit,
  syntaxHighlighting,
} from "@codemirror/language";
import { EditorState, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  highlightSpecialChars,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

/** @type {import("@codemirror/state").StateEffectType<number>} */
const blameAt = StateEffect.define();
const blamed = StateField.define({
  create: () => Decoration.none,
  update(marks, change) {
    const place = change.effects.find((effect) => effect.is(blameAt));
    if (place)
      return Decoration.set(Decoration.line({ class: "live-blamed" }).range(place.value));
    return change.docChanged ? Decoration.none : marks;
  },
  provide: (field) => EditorView.decorations.from(field),
});

// Tab indents only once the reader has clicked or typed. Until then it goes straight through.
const passingThrough = EditorView.domEventObservers({
  focus: (_, view) => view.setTabFocusMode(24 * 3600 * 1000),
  click: (_, view) => view.setTabFocusMode(false),
});

export class Editor {
  /** @param {{run: () => void, changed: (code: string) => void}} hooks @param {string} hint */
  constructor({ run, changed }, hint) {
    const runKey = (/** @type {string} */ key) => ({ key, run: () => (run(), true) });
    const runKeys = ["Mod-Enter", "Ctrl-Enter", "Shift-Enter"].map(runKey);
    this.extensions = [
      keymap.of([...runKeys, ...defaultKeymap, ...historyKeymap, indentWithTab]),
      [
        history(),
        lineNumbers(),
        highlightSpecialChars(),
        bracketMatching(),
        EditorView.lineWrapping,
      ],
      [
        python(),
        indentUnit.of("    "),
        indentOnInput(),
        syntaxHighlighting(classHighlighter),
      ],
      [blamed, passingThrough],
      EditorView.contentAttributes.of({ "aria-label": "Code", "aria-describedby": hint }),
      EditorView.updateListener.of((update) => update.docChanged && changed(this.code)),
    ];
    this.view = new EditorView();
  }

  get code() {
    return this.view.state.doc.toString();
  }

  /** Another program, with no history to undo into. @param {string} doc */
  open(doc) {
    this.view.setState(EditorState.create({ doc, extensions: this.extensions }));
  }

  /** A change that can be undone. @param {string} insert */
  replace(insert) {
    const changes = { from: 0, to: this.view.state.doc.length, insert };
    this.view.dispatch({ changes, annotations: isolateHistory.of("full") });
  }

  /** Marks a line until the next edit, and scrolls the editor alone to it. @param {number} line */
  blame(line) {
    const { doc } = this.view.state;
    if (!(Number.isInteger(line) && line >= 1 && line <= doc.lines)) return;
    const { from } = doc.line(line);
    this.view.dispatch({ effects: blameAt.of(from) });
    const { scrollDOM } = this.view;
    scrollDOM.scrollTop = this.view.lineBlockAt(from).top - scrollDOM.clientHeight / 2;
  }
}
