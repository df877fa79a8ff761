const COLUMN = 170, ROW = 34, AT_ONCE = 60, NAME_LENGTH = 22;

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.ariaSort === "descending" ? 1 : -1;
  for (const other of header.parentNode.children) other.ariaSort = null;
  header.ariaSort = sign < 0 ? "descending" : "ascending";
  const collator = new Intl.Collator(undefined, { numeric: true });
  const rows = Array.from(body.rows, (row) => {
    const cell = row.cells[header.cellIndex];
    return [header.cellIndex ? Number(cell.dataset.value) : cell.textContent, row];
  });
  rows.sort(([a], [b]) => sign * (header.cellIndex ? a - b : collator.compare(a, b)));
  body.replaceChildren();
  for (const [, row] of rows) body.append(row);
}

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Links that lead to something other than "clean" start unfolded, up to a screenful under each router.
function readTrees(rows) {
  const nodes = rows.map(([parent, status, name, caption, tip]) => ({ parent, status, name, caption, tip, under: [] }));
  const rank = { down: 3, lossy: 3, suspect: 2, minor: 1, unknown: 1 };
  for (const node of [...nodes].reverse()) {
    node.under.reverse().sort((a, b) => b.rank - a.rank);
    node.rank = Math.max(rank[node.status] ?? 0, node.under[0]?.rank ?? 0);
    const telling = node.under.filter((child) => child.rank > 1).length;
    node.shown = Math.min(telling || (node.parent < 0 ? 5 : 0), AT_ONCE);
    nodes[node.parent]?.under.push(node);
  }
  return nodes.filter((node) => node.parent < 0);
}

function visibleChildren(node) {
  const folded = node.under.slice(node.shown);
  if (!folded.length) return node.under;
  const kind = folded[0].rank ? "more" : "clean";
  return [...node.under.slice(0, node.shown), { name: `+ ${folded.length} ${kind}`, under: [], unfolds: node }];
}

function draw(svg, root) {
  const tree = d3.tree().nodeSize([ROW, COLUMN]).separation(() => 1)(d3.hierarchy(root, visibleChildren));
  const points = tree.descendants();
  const top = points.reduce((least, point) => Math.min(least, point.x), 0) - ROW;
  const height = points.reduce((most, point) => Math.max(most, point.x), 0) + ROW - top;
  const width = (tree.height + 1) * COLUMN;
  svg.replaceChildren();
  for (const [name, value] of Object.entries({ width, height, viewBox: `-8 ${top} ${width} ${height}` })) {
    svg.setAttribute(name, value);
  }
  for (const { data, x, y, parent } of points.reverse()) {
    const group = add(svg, "g", { class: data.status ?? "folded" });
    add(group, "title", {}, data.tip ?? "Unfold");
    if (parent) {
      // Siblings share the fork, so only the last stretch shows a link's state.
      add(group, "path", { d: `M${parent.y},${parent.x}H${y - 70}V${x}` });
      add(group, "path", { d: `M${y - 70},${x}H${y}`, class: "own" });
    }
    if (data.caption) add(group, "text", { x: y - 66, y: x - 6, class: "caption" }, data.caption);
    const name = data.name.length > NAME_LENGTH ? `${data.name.slice(0, NAME_LENGTH - 1)}\u2026` : data.name;
    add(group, "text", { x: y + 6, y: data.under.length ? x - 6 : x + 4 }, name);
    if (!data.unfolds) {
      add(group, "circle", { cx: y, cy: x, r: 3.5 });
      continue;
    }
    group.setAttribute("role", "button");
    group.setAttribute("tabindex", 0);
    group.onclick = () => {
      data.unfolds.shown += AT_ONCE;
      draw(svg, root);
    };
    group.onkeydown = (event) => event.key === "Enter" && group.onclick();
  }
}

for (const header of document.querySelectorAll("th")) header.onclick = () => sortBy(header);
for (const holder of document.querySelectorAll(".tree")) {
  for (const root of readTrees(JSON.parse(holder.firstElementChild.textContent))) draw(add(holder, "svg", {}), root);
}
