// Draws each table when it is opened, a few rows at a time, with sorting and a filter.
(() => {
  const FIRST_ROWS = 12;
  const MORE_ROWS = 100;
  const collator = new Intl.Collator("en", { numeric: true });

  function element(tag, parent, text = "", className = "") {
    const made = parent.appendChild(document.createElement(tag));
    made.textContent = text;
    if (className) made.className = className;
    return made;
  }

  function format(value, { whole, name }, extra = 0) {
    if (value === null) return "";
    if (typeof value === "boolean") return value ? "yes" : "no";
    if (typeof value !== "number") return value;
    const size = Math.abs(value);
    if (size > 0 && size < 0.001) return value.toExponential(1);
    // R-hat is judged at 1.01, so values near 1 keep a digit more.
    const digits = size >= 100 ? 0 : size >= 10 ? 1 : size >= 1.1 ? 2 : size >= 0.01 ? 3 : 4;
    const usual = /_week$/.test(name) ? 1 : digits;
    const decimals = Number.isInteger(value) && (whole || value === 0) ? 0 : usual + extra;
    const useGrouping = !/(^|_)year$/.test(name);
    return value.toLocaleString("en", { useGrouping, minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  }

  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const blank = (value) => value === null || value === "";

  function compare(a, b, direction) {
    if (blank(a) || blank(b)) return blank(a) - blank(b);
    const numbers = typeof a !== "string" && typeof b !== "string";
    return direction * (numbers ? a - b : collator.compare(a, b));
  }

  function build(details) {
    const { columns, rows, all } = content.tables[details.dataset.table];
    const flag = columns.find((column) => column.name === "flag");
    // Beside the row's name, where it is seen without scrolling.
    if (flag) columns.splice(1, 0, ...columns.splice(columns.indexOf(flag), 1));
    const filter = element("input", details);
    Object.assign(filter, { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
    filter.hidden = rows.length <= FIRST_ROWS;
    const table = element("table", element("div", details, "", "scroll"));
    const head = element("tr", element("thead", table));
    const body = element("tbody", table);
    const foot = element("p", details);
    const count = element("span", foot);
    const more = element("button", foot, "Show more", "more");
    let limit = rows.length <= 2 * FIRST_ROWS ? rows.length : FIRST_ROWS;

    function draw() {
      const words = plain(filter.value).split(/\s+/).filter(Boolean);
      const kept = rows.filter((row) =>
        words.every((word) => row.some((cell) => typeof cell === "string" && plain(cell).includes(word))));
      body.replaceChildren();
      for (const row of kept.slice(0, limit)) {
        const line = element("tr", body, "", flag && row[flag.at] ? "flagged" : "");
        if (flag) line.title = row[flag.at] ?? "";
        for (const column of columns) {
          const [low, high] = column.range.map((end) => row[end]);
          // A narrow interval gets a digit more, so that rounding does not make it look exact.
          const extra = low !== high && format(low, column) === format(high, column) ? 1 : 0;
          const cell = element("td", line, format(row[column.at], column, extra), column.align);
          if (column === flag && row[flag.at]) cell.tabIndex = 0;
          if (column.range.length && !(blank(low) && blank(high))) {
            element("small", cell, ` (${[low, high].map((end) => format(end, column, extra) || "?").join(" to ")})`);
          }
        }
      }
      const number = (n) => n.toLocaleString("en");
      count.textContent = `${number(body.children.length)} of ${number(kept.length)} rows shown. `;
      if (rows.length < all) {
        count.textContent += `This page holds ${number(rows.length)} of the table's ${number(all)} rows, so sort and filter the CSV file to see them all. `;
      }
      if (body.querySelector(".flagged")) {
        count.textContent += "Shaded rows are flagged; click a flag to read all of it. ";
      }
      more.hidden = kept.length <= limit;
    }

    for (const column of columns) {
      column.align = rows.some((row) => typeof row[column.at] === "number") ? "number" : "";
      if (column === flag) column.align = "flag";
      column.whole = rows.every((row) => blank(row[column.at]) || Number.isInteger(row[column.at]));
      const cell = element("th", head, "", column.align);
      element("button", cell, column.name.replaceAll("_", " ")).addEventListener("click", () => {
        const direction = cell.ariaSort === "ascending" ? -1 : 1;
        for (const other of head.children) other.ariaSort = null;
        cell.ariaSort = direction > 0 ? "ascending" : "descending";
        rows.sort((a, b) => compare(a[column.at], b[column.at], direction));
        draw();
      });
    }
    filter.addEventListener("input", draw);
    more.addEventListener("click", () => {
      limit += MORE_ROWS;
      draw();
    });
    draw();
  }

  for (const details of document.querySelectorAll("details[data-table]")) {
    if (details.open) build(details);
    else details.addEventListener("toggle", () => build(details), { once: true });
  }
})();
