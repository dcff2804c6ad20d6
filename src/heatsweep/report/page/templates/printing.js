// Paper cannot scroll, so each table notes how far it must shrink to fit the page's width.
(() => {
  const PAPER_PIXELS = 660;
  function fit() {
    for (const table of document.querySelectorAll(".scroll table")) {
      table.style.cssText = "width: min-content; zoom: 1";
      const width = table.offsetWidth;
      table.style.cssText = width ? `--fit: ${Math.min(1, PAPER_PIXELS / width)}` : "";
    }
  }
  for (const kind of ["pageshow", "beforeprint", "change"]) addEventListener(kind, fit);
})();
