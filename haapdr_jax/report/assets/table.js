// A table that sorts and filters any number of rows, and puts one page of them on screen.
const PAGE_ROWS = 100;
const collator = new Intl.Collator("en", { numeric: true });
const asNumber = (text) => (text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text);
const compare = (a, b) =>
  (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
const withUnit = ({ label, unit }) => (unit ? `${label} (${unit})` : label);
const messagesOf = (row) => [row.failure, ...row.warnings].filter(Boolean);

function nameCell(row) {
  const name = row.link ? element("a", { href: row.link }, row.name) : element("span", {}, row.name);
  const messages = messagesOf(row).map((text) => element("p", {}, text));
  return element("td", { className: "text name" }, name, ...messages);
}

function statusCell(row) {
  const [kind, text] = row.failure ? ["failed", "failed"]
    : row.warnings.length ? ["warned", counted(row.warnings.length, "warning")] : ["ok", "ok"];
  return element("td", { className: "text" }, element("span", { className: `status ${kind}` }, text));
}

const tableColumns = () => [
  { label: "Name", text: true, value: (row) => row.name, cell: nameCell },
  { label: "Status", text: true, value: (row) => (row.failure ? -1e9 : -row.warnings.length), cell: statusCell },
  ...data.swept.map((label, i) => ({
    label, text: true, value: (row) => asNumber(row.settings[i]),
    cell: (row) => element("td", { className: "text" }, row.settings[i]),
  })),
  ...data.columns.map((column, i) => ({
    label: withUnit(column), key: column.key, value: (row) => row.values[i],
    cell: ({ values }) => element("td", {}, values[i] === null ? "–" : fixed(values[i], decimalsOf(column))),
  })),
];

function showTable() {
  const columns = tableColumns();
  let ordered = [...data.rows], page = 0;
  const headers = columns.map((column, i) => element("th", { scope: "col", className: column.text ? "text" : "" },
    element("button", { title: column.key ?? "", onclick: () => sortBy(i) }, column.label)));

  function show(wanted) {
    const word = byId("filter").value.toLowerCase();
    const rows = ordered.filter((row) =>
      [row.name, ...row.settings, ...messagesOf(row)].some((text) => text.toLowerCase().includes(word)));
    page = wanted;
    const first = page * PAGE_ROWS, shown = rows.slice(first, first + PAGE_ROWS);
    byId("table").tBodies[0].replaceChildren(...shown.map((row) =>
      element("tr", {}, ...columns.map((column) => column.cell(row)))));
    byId("table").parentNode.scrollTop = 0;
    byId("shown").textContent = rows.length
      ? `${fixed(first + 1)} to ${fixed(first + shown.length)} of ${fixed(rows.length)}` : "Nothing matches.";
    byId("previous").disabled = page === 0;
    byId("next").disabled = first + PAGE_ROWS >= rows.length;
    byId("next").parentNode.hidden = rows.length <= PAGE_ROWS;
  }

  // Rows without a value come last in both directions.
  function sortBy(i) {
    const sign = headers[i].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const header of headers) header.removeAttribute("aria-sort");
    headers[i].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    ordered = data.rows.map((row) => [columns[i].value(row), row])
      .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b)))
      .map(([, row]) => row);
    show(0);
  }

  byId("table-title").textContent = data.noun === "job" ? "Jobs" : "Recordings";
  byId("table").tHead.rows[0].append(...headers);
  byId("filter").oninput = () => show(0);
  byId("previous").onclick = () => show(page - 1);
  byId("next").onclick = () => show(page + 1);
  if (data.rows.some((row) => messagesOf(row).length)) sortBy(1); else show(0);
}
