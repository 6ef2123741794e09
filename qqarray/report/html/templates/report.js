const table = document.getElementById("results");
const body = table.tBodies[0];
const rows = Array.from(body.rows);
const texts = rows.map((row) => `${row.textContent} ${row.dataset.flags}`.toLowerCase());
const search = document.getElementById("search");
const collator = new Intl.Collator(undefined, { numeric: true });

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = new Set();
  let shown = 0;
  rows.forEach((row, index) => {
    row.hidden = !words.every((word) => texts[index].includes(word));
    if (!row.hidden) wanted.add(row.dataset.details);
    shown += !row.hidden;
  });
  for (const article of document.querySelectorAll("article")) article.hidden = !wanted.has(article.id);
  // The count is printed too, so that a filtered page cannot pass for the whole.
  document.getElementById("count").textContent = words.length
    ? `${shown} of ${rows.length} rows match “${search.value.trim()}”`
    : "";
}

function sortKey(cell) {
  const text = cell.dataset.key ?? cell.textContent.trim();
  const number = Number(text.replace("inf", "Infinity"));
  return text === "" || Number.isNaN(number) ? text : number;
}

function compare(a, b) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  return typeof a === "number" ? (a > b) - (a < b) : collator.compare(a, b);
}

function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const keyed = rows.map((row) => [sortKey(row.cells[header.cellIndex]), row]);
  // Blanks go last in both directions.
  keyed.sort(([a], [b]) => (a === "") - (b === "") || direction * compare(a, b));
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

search.addEventListener("input", filter);
for (const header of table.tHead.rows[0].cells) {
  header.addEventListener("click", () => sortBy(header));
}
