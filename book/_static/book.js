// Marks each equation or table that is wider than its place, so that book.css can say so.
document.addEventListener("DOMContentLoaded", async () => {
  await window.MathJax?.startup?.promise;
  const watcher = new ResizeObserver((changes) => {
    for (const { target } of changes) {
      const parts = [target, ...target.querySelectorAll("mjx-container")];
      const wide = parts.some((part) => part.scrollWidth > part.clientWidth + 1);
      target.toggleAttribute("data-scrolls", wide);
    }
  });
  const blocks = "article div.math, article .pst-scrollable-table-container";
  document.querySelectorAll(blocks).forEach((block) => watcher.observe(block));
});
