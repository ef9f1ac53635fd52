// Fetches the editor when it is wanted: for the playground, a link, or "Edit and run".
// This is the only part that every page loads. The rest is in book/_live/src.
document.addEventListener("DOMContentLoaded", () => {
  const linked = () => location.hash.startsWith("#code=");
  const place = /** @type {HTMLElement | null} */ (document.querySelector(".live"));
  const data = place?.querySelector("script")?.textContent;
  if (!place || !data) {
    // A link to a chapter that is no longer live still opens.
    if (linked() && !location.pathname.endsWith("/playground.html")) {
      location.replace(`playground.html${location.hash}`);
    }
    return;
  }
  const settings = JSON.parse(data);
  const button = place.querySelector("button");
  const invitation = /** @type {HTMLElement} */ (place.querySelector(".live-invitation"));
  const words = /** @type {HTMLElement} */ (invitation.querySelector("span"));
  let wanted = false;

  /** @param {boolean} asked */
  const open = (asked) => {
    if (wanted) return;
    wanted = true;
    const script = Object.assign(document.createElement("script"), {
      src: settings.editor,
    });
    script.onload = () => {
      invitation.hidden = true;
      const stored = place.parentElement?.querySelector(".phenocore-explorer");
      /** @type {any} */ (window).phenocoreLive.open(place, stored, settings, asked);
    };
    script.onerror = () => {
      wanted = false;
      words.setAttribute("role", "alert");
      words.textContent =
        "The editor could not be loaded. Check your connection, and reload the page. " +
        "Or, in a copy of the project, run make serve.";
    };
    document.head.append(script);
  };

  button?.addEventListener("click", () => open(true));
  addEventListener("hashchange", () => linked() && open(false));
  if (!button || linked()) open(false);
});
