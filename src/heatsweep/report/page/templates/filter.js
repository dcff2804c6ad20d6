const selects = [...document.querySelectorAll("#filters select")];
const items = [...document.querySelectorAll("[data-material]")];

// Each item lists, by their place in the menus, the values of each axis that it shows.
function filter() {
  const chosen = selects.filter((select) => select.value !== "");
  for (const item of items) {
    item.hidden = !chosen.every((select) => item.dataset[select.name].split(" ").includes(select.value));
  }
  const count = (selector) => document.querySelectorAll(`${selector}:not([hidden])`).length;
  document.getElementById("shown").textContent =
    `cases shown: ${count("#cases tbody tr")}, figures: ${count(".gallery figure")}`;
  const said = chosen.map((select) => `${select.name} = ${select.selectedOptions[0].text}`).join(", ");
  document.getElementById("filter-notice").textContent = said && `A filter is on: the cases and figures are only those with ${said}.`;
}

selects.forEach((select) => select.addEventListener("change", filter));
filter();

const menu = document.getElementById("history");
function showHistory() {
  document.querySelectorAll(".history").forEach((tables, number) => (tables.hidden = number !== menu.selectedIndex));
}
if (menu) {
  menu.addEventListener("change", showHistory);
  showHistory();
}

// Back and Forward may put the menus back as they were left, without a word to this script.
addEventListener("pageshow", () => setTimeout(() => (filter(), menu && showHistory())));
