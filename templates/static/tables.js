// Sorting, filtering and download for a table that is whole on the page: <table data-tools="file-name">.

const text = (cell) => (cell?.dataset.value ?? cell?.textContent ?? "").replace(/\s+/g, " ").trim();
const isNumber = (value) => /^-?\d+(\.\d+)?$/.test(value);
const FEW_ROWS = 8;

function element(name, properties) {
  return Object.assign(document.createElement(name), properties);
}

function sortBy(table, header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => [text(row.cells[header.cellIndex]), row]);
  // Floats order the rows and nothing else; the figures stay text.
  keyed.sort(([a], [b]) => direction * (isNumber(a) && isNumber(b) ? a - b : a.localeCompare(b, "en", { numeric: true })));
  for (const [, row] of keyed) body.append(row);
}

function csvCell(cell) {
  const value = text(cell);
  const guarded = /^[=+\-@']/.test(value) && !isNumber(value) ? `'${value}` : value;
  return /[",]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

function download(table) {
  const rows = [...table.tHead.rows, ...table.tBodies[0].rows].filter((row) => !row.hidden);
  const lines = rows.map((row) => `${[...row.cells].map(csvCell).join(",")}\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: `${table.dataset.tools}.csv` }).click();
  URL.revokeObjectURL(href);
}

function filterBox(table) {
  const box = element("input", { type: "search", placeholder: "Filter rows", ariaLabel: `Filter ${table.dataset.tools}` });
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/);
    for (const row of table.tBodies[0].rows) {
      const content = row.textContent.toLowerCase();
      row.hidden = !words.every((word) => content.includes(word));
    }
    if (table.tFoot) table.tFoot.hidden = box.value !== "";
  });
  return box;
}

export function addTools(table) {
  for (const header of table.tHead.rows[0].cells) {
    if (!text(header) || header.querySelector(".unseen, a")) continue;
    const button = element("button", { type: "button", className: "link", title: "Sort", onclick: () => sortBy(table, header) });
    button.append(...header.childNodes);
    header.append(button);
  }
  const tools = element("div", { className: "table-tools" });
  if (table.tBodies[0].rows.length > FEW_ROWS) tools.append(filterBox(table));
  tools.append(element("button", { type: "button", className: "link", textContent: "Download CSV", onclick: () => download(table) }));
  (table.closest(".scroll") ?? table).before(tools);
}

document.querySelectorAll("table[data-tools]").forEach(addTools);
