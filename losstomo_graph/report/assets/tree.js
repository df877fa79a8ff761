// A folded tree, laid out by d3-hierarchy and drawn as SVG.

const FORK = 12, LINE = 13, LONGEST_NAME = 26, SMALLEST_SCALE = 0.75;
const FONTS = { name: "12px", small: "10.5px", caption: "700 12px" };
const ruler = document.createElement("canvas").getContext("2d");

function widthOf(lines) {
  return Math.max(0, ...lines.map(([text, kind]) => {
    ruler.font = `${FONTS[kind]} system-ui, sans-serif`;
    return ruler.measureText(text).width;
  }));
}

// Addresses differ at their end and host names at their start, so the middle goes.
function shortened(text) {
  const letters = Array.from(text), half = LONGEST_NAME / 2;
  return letters.length > LONGEST_NAME ? `${letters.slice(0, half).join("")}\u2026${letters.slice(1 - half).join("")}` : text;
}

function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// What is written in a router's box, under it, and above and below the line that leads to it.
function label(point) {
  const { node, run, folded } = point.data;
  const lines = (...pairs) => pairs.filter(([text]) => text);
  const hops = run.reduce((sum, link) => sum + link.hops, 0);
  const link = run.find((each) => each.status !== "clean") ?? node;
  point.status = link.status;
  point.box = lines([`${node.ambiguous ? "? " : ""}${shortened(node.name)}`, "name"], [shortened(node.detail), "small"]);
  point.fold = lines(...[...new Set(Object.values(TALLIED))].map((kind) => [folded[kind] && `+ ${grouped(folded[kind])} ${kind}`, "small"]));
  point.over = lines([`${link.rank ? `#${link.rank}  ` : ""}${link.caption}`, "caption"]);
  point.below = lines([link.counts, "small"], [hops > 1 && `${grouped(hops)} hops`, "small"]);
  point.half = (point.box.length * LINE + 8) / 2;
  point.drop = Math.max(point.half + point.fold.length * LINE, point.below.length * LINE + 4);
}

// Each column is as wide as its own text needs. Returns the whole width.
function placeColumns(points, mirrored) {
  const columns = [];
  for (const point of points) {
    const column = (columns[point.depth] ??= { gap: 0, box: 0 });
    if (point.parent) column.gap = Math.max(column.gap, FORK + 14 + widthOf([...point.over, ...point.below]));
    column.box = Math.max(column.box, 12 + widthOf([...point.box, ...point.fold]));
    point.column = column;
  }
  let width = 2;
  for (const column of columns) {
    column.edges = { fork: width + FORK, near: width + column.gap, far: (width += column.gap + column.box) };
  }
  width += 2;
  if (mirrored) for (const { edges } of columns) for (const name in edges) edges[name] = width - edges[name];
  return width;
}

function write(group, lines, x, y) {
  lines.forEach(([text, kind], place) => shape(group, "text", { x, y: y + place * LINE, class: kind }, text));
}

function drawPoint(svg, point, chosen, onUnfold) {
  const { x: y, data: { node, run }, column: { edges, box }, parent } = point;
  const group = shape(svg, "g", { class: `${point.status}${node.ambiguous ? " ambiguous" : ""}${node === chosen ? " chosen" : ""}` });
  shape(group, "title", {}, run.length > 1 ? `${plural(run.length, "link")} in a row. The last leads to ${node.tip}` : node.tip);
  if (parent) {
    // Siblings share the fork, so only the stretch after it shows a link's state.
    shape(group, "path", { d: `M${parent.column.edges.far},${parent.x}H${edges.fork}V${y}` });
    shape(group, "path", { d: `M${edges.fork},${y}H${edges.near}`, class: "own" });
    write(group, point.over, (edges.fork + edges.near) / 2, y - 7);
    write(group, point.below, (edges.fork + edges.near) / 2, y + LINE + 1);
  }
  const middle = (edges.near + edges.far) / 2;
  shape(group, "rect", { x: middle - box / 2, y: y - point.half, width: box, height: 2 * point.half, rx: 4 });
  write(group, point.box, middle, y - point.half + LINE + 2);
  if (!point.fold.length) return;
  node.button = shape(group, "g", { role: "button", tabindex: 0 });
  write(node.button, point.fold, middle, y + point.half + LINE - 1);
  node.button.onclick = () => onUnfold(node);
  node.button.onkeydown = (event) => event.key === "Enter" && onUnfold(node);
}

// Returns a function that draws the tree anew, with one router picked out.
function treeFigure(holder, root, mirrored) {
  const figure = append(holder, "figure");
  const svg = shape(append(figure, "div", { className: "scroll" }), "svg", {});
  const controls = append(figure, "p", { className: "controls" });

  function draw(chosen, fresh = false) {
    back.hidden = fresh;
    const tree = foldedTree(root).each(label);
    d3.tree().nodeSize([1, 1]).separation((a, b) => Math.max(a.drop, b.drop) + 28)(tree);
    const points = tree.descendants();
    const width = placeColumns(points, mirrored);
    const top = points.reduce((least, point) => Math.min(least, point.x), 0) - 22;
    const height = points.reduce((most, point) => Math.max(most, point.x + point.drop), 0) + 6 - top;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 ${top} ${width} ${height}`);
    Object.assign(svg.style, { width: `${width}px`, minWidth: `${width * SMALLEST_SCALE}px` });
    for (const point of points) drawPoint(svg, point, chosen, unfoldAt);
    svg.querySelector(".chosen")?.scrollIntoView({ block: "center", inline: "center" });
  }
  function unfoldAt(node) {
    unfold(node);
    draw();
    node.button.focus({ preventScroll: true });
  }
  function unfoldHotspots() {
    for (const node of hotspots) reveal(node);
    draw();
  }
  function foldBack() {
    foldToStart(root);
    draw(null, true);
  }

  const hotspots = root.members.filter((node) => node.rank);
  if (hotspots.length > AT_FIRST.hotspots) append(controls, "button", { textContent: "Unfold all hotspots", onclick: unfoldHotspots });
  const back = append(controls, "button", { textContent: "Fold back", onclick: foldBack });
  foldBack();
  return draw;
}

// Of several servers, only those start open that it takes to show the worst hotspots.
// Returns a function that shows the way to a node.
function treeList(section, nodes, mirrored) {
  const roots = nodes.filter((node) => !node.parent);
  const ranksOf = (root) => new Set(root.members.map((node) => node.rank).filter(Boolean));
  const figureOf = (root) => (root.draw ??= treeFigure(root.holder, root, mirrored));
  if (roots.length === 1) {
    roots[0].holder = section;
    figureOf(roots[0]);
  } else {
    const others = document.createElement("details"), seen = new Set();
    const summary = append(others, "summary");
    for (const root of roots) root.ranks = ranksOf(root);
    for (const root of roots.sort((a, b) => b.ranks.size - a.ranks.size)) {
      const news = [...root.ranks].filter((rank) => rank <= AT_FIRST.hotspots && !seen.has(rank));
      const open = news.length > 0 || root === roots[0];
      for (const rank of news) seen.add(rank);
      root.holder = append(open ? section : others, "details", { open, ontoggle: () => figureOf(root) });
      const found = root.ranks.size ? `: ${plural(root.ranks.size, "hotspot")}` : "";
      append(root.holder, "summary", { textContent: `From ${root.tip}${found}` });
      if (open) figureOf(root);
    }
    summary.textContent = `From ${plural(others.children.length - 1, "more server")}`;
    if (others.children.length > 1) section.append(others);
  }
  return (node) => {
    const draw = figureOf(node.root);
    for (let fold = node.root.holder; fold !== section; fold = fold.parentNode) fold.open = true;
    reveal(node, LONGEST_ROUTE);
    draw(node);
  };
}
