// Reloads the page when its file has been written anew, and keeps the reader's place and choices.
// A page from a disk may not fetch its own file. But it may load it into a frame, which then tells its edition.
(() => {
  const edition = document.currentScript.dataset.edition;
  const PROBE = "?edition", KEPT = `heatsweep ${location.pathname}`, MILLISECONDS = 400;
  if (location.search.startsWith(PROBE)) {
    parent.postMessage({ edition }, "*");
    window.stop();
    return;
  }

  const controls = () => [...document.querySelectorAll("select, input, details")];
  // The explorer's menus have no name of their own, so each goes by the text of its label.
  const nameOf = (control) => control.id || control.name || control.closest("label")?.firstChild.textContent || control.tagName;
  const propertyOf = (control) => ({ DETAILS: "open", SELECT: "selectedIndex" })[control.tagName] ?? (control.type === "checkbox" ? "checked" : "value");
  // A menu's choice is kept as its text, since the new page may offer others.
  const choiceOf = (control) => (control.options ? control.selectedOptions[0]?.text : control[propertyOf(control)]);

  function reload() {
    const choices = controls().map((control) => [nameOf(control), choiceOf(control)]);
    sessionStorage.setItem(KEPT, JSON.stringify({ choices, place: [scrollX, scrollY] }));
    location.reload();
  }

  function restore({ choices, place }) {
    const kept = new Map(choices);
    for (const control of controls().filter((one) => kept.has(nameOf(one)) && !one.disabled)) {
      const choice = kept.get(nameOf(control));
      const setting = control.options ? [...control.options].findIndex((option) => option.text === choice) : choice;
      if (setting === -1) continue;
      control[propertyOf(control)] = setting;
      for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind, { bubbles: true }));
    }
    scrollTo({ left: place[0], top: place[1], behavior: "instant" });
  }

  let frame = null;
  function look() {
    frame?.remove();
    frame = Object.assign(document.createElement("iframe"), { hidden: true, src: `${location.pathname}${PROBE}=${Date.now()}` });
    document.body.append(frame);
  }

  addEventListener("message", (event) => event.source === frame?.contentWindow && event.data.edition !== edition && reload());
  addEventListener("pageshow", () => {
    const kept = sessionStorage.getItem(KEPT);
    sessionStorage.removeItem(KEPT);
    if (kept) restore(JSON.parse(kept));
  });
  addEventListener("load", () => setInterval(look, MILLISECONDS));
})();
