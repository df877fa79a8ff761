// The paths at a glance as marks, and in a table that can be searched.

const MOST_MARKS = 250; // of each kind
const PATH_ORDER = {
  Path: (path) => path.title,
  Hotspots: (path) => path.ranks.length,
  Loss: (path) => path.loss ?? -1,
  Lost: (path) => path.lost ?? -1,
  Sent: (path) => path.sent ?? -1,
};

function pathSummary({ title, text, lost, sent }) {
  return `${title}: ${text}${sent ? `, lost ${grouped(lost)} of ${grouped(sent)}` : ""}`;
}

function addPathRow(body, path, titles, showRoute) {
  const row = append(body, "tr");
  const words = append(row, "td", { className: "words" });
  append(words, "i", { className: `mark ${path.kind}` });
  words.append(" ");
  append(words, "button", { textContent: path.title, title: "Show on the tree", onclick: () => showRoute(path.node) });
  append(words, "div", { className: "quiet", textContent: path.route });
  const ranks = path.ranks.slice(0, 3).map((rank) => `#${rank}`);
  if (path.ranks.length > 3) ranks.push(`and ${path.ranks.length - 3} more`);
  const [Lost, Sent] = [path.lost, path.sent].map((count) => (count === null ? "" : grouped(count)));
  const cells = { Hotspots: ranks.join(" "), Loss: path.text, Lost, Sent };
  for (const title of titles) append(row, "td", { className: "figure", textContent: cells[title] });
}

// Returns a function that searches the table.
function pathList(section, rows, showRoute) {
  const paths = rows.map(([node, kind, title, route, ranks, text, loss, lost, sent]) =>
    ({ node, kind, title, route, ranks, text, loss, lost, sent }));
  const [marks, search, table] = [".marks", "input", "table"].map((name) => section.querySelector(name));
  const kinds = section.querySelectorAll("[data-kind]");
  const titles = Array.from(table.querySelectorAll("th.figure"), (header) => header.textContent);
  let chosenKind = null;

  function matching() {
    const text = search.value.trim().toLowerCase();
    const fits = /^#\d+$/.test(text)
      ? (path) => path.ranks.includes(Number(text.slice(1)))
      : (path) => `${path.title}\n${path.route}`.toLowerCase().includes(text);
    return paths.filter((path) => (chosenKind ?? path.kind) === path.kind && fits(path));
  }
  const show = pager(table.parentNode, "path", 10, (limit) => {
    const found = matching();
    table.tBodies[0].replaceChildren();
    for (const path of found.slice(0, limit)) addPathRow(table.tBodies[0], path, titles, showRoute);
    return found.length;
  });
  function find(text, kind = null) {
    [search.value, chosenKind] = [text, kind];
    for (const button of kinds) button.ariaPressed = button.dataset.kind === kind;
    show();
  }

  for (const { dataset: { kind } } of kinds) {
    const alike = paths.filter((path) => path.kind === kind);
    for (const path of alike.slice(0, MOST_MARKS)) append(marks, "i", { className: `mark ${kind}`, path });
    const rest = alike.length - MOST_MARKS;
    if (rest > 0) append(marks, "span", { className: "quiet", textContent: `and ${grouped(rest)} more like these` });
  }
  marks.onmouseover = ({ target }) => target.path && (target.title = pathSummary(target.path));
  marks.onclick = ({ target }) => target.path && find(target.path.route);
  for (const button of kinds) button.onclick = () => find("", button.ariaPressed === "true" ? null : button.dataset.kind);
  search.oninput = () => show();
  onSort(table, (header, compare) => {
    const value = PATH_ORDER[header.textContent];
    paths.sort((a, b) => compare(value(a), value(b)));
    show();
  });
  return find;
}
