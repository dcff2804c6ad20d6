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
