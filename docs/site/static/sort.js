// Sorts a table by a click on a column's heading. A cell counts as the number that it starts with, and cells without one go last.
document.addEventListener("DOMContentLoaded", () => {
  for (const heading of document.querySelectorAll(".sortable th")) {
    const button = document.createElement("button");
    button.textContent = heading.textContent;
    heading.replaceChildren(button);
    button.addEventListener("click", () => sortBy(heading));
  }
});

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const body = heading.closest("table").tBodies[0];
  const text = (row) => row.cells[heading.cellIndex].textContent.trim();
  const number = (row) => (text(row).startsWith("<") ? 0 : parseFloat(text(row).replaceAll(",", "")));
  const rows = [...body.rows];
  const numbered = rows.filter((row) => !Number.isNaN(number(row)));
  const others = rows.filter((row) => Number.isNaN(number(row)));
  numbered.sort((a, b) => sign * (number(a) - number(b)));
  others.sort((a, b) => sign * text(a).localeCompare(text(b)));
  body.append(...numbered, ...others);
}
