// Runs inside one explorer, with its frames in `data`. It uses no ids and no globals, so
// that explorers on one page cannot interfere.
const root = document.currentScript.parentElement;
const choices = [...root.querySelectorAll("[data-choice]")];
const time = root.querySelector("[data-time]");
const play = root.querySelector("button");
let timer = null;

const label = (control, text) => {
  if (control.type !== "range") return;
  control.setAttribute("aria-valuetext", text);
  control.nextElementSibling.textContent = text;
};

const show = () => {
  const drawing = data.drawings[choices.map((control) => control.value).join()];
  const frame = time ? Number(time.value) : 0;
  root.querySelector("[data-picture]").innerHTML = drawing.parts
    .map((part, k) => part + (drawing.paths[frame][k] ?? ""))
    .join("");
  choices.forEach((control, k) => label(control, data.texts[k][control.value]));
  if (time) label(time, drawing.times[frame]);
};

const pause = () => {
  clearInterval(timer);
  timer = null;
  play.textContent = "Play";
};

root.addEventListener("input", show);
// The page turns to the next chapter on an arrow key, unless the key stops here.
root.addEventListener("keydown", (event) => {
  if (event.key.startsWith("Arrow")) event.stopPropagation();
});
time?.addEventListener("input", pause);
play?.addEventListener("click", () => {
  if (timer) return pause();
  // From the opening frame, as from the last, the reader wants the whole film.
  if ([time.max, time.defaultValue].includes(time.value)) time.value = 0;
  show();
  play.textContent = "Pause";
  timer = setInterval(() => {
    time.stepUp();
    show();
    if (time.value === time.max) pause();
  }, 250);
});
show();
