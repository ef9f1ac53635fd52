import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
  // static.py declares this before the script.
  { files: ["**/explore/static.js"], languageOptions: { globals: { data: "readonly" } } },
];
