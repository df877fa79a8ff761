// Brings each result's parts to life, and ties them to each other.

const HOTSPOTS_AT_FIRST = 10;

function enliven(article) {
  const data = JSON.parse(article.querySelector("script").textContent);
  const nodes = readNodes(data.nodes);
  const showOnTree = treeList(article.querySelector(".trees"), nodes, data.converging);
  const paths = article.querySelector(".paths");
  const findPaths = pathList(paths, data.paths, (number) => showOnTree(nodes[number]));
  const [table, evidence] = [".hotspots", ".evidence > div"].map((name) => article.querySelector(name));
  if (!table) return;

  const showRows = hotspotTable(table, HOTSPOTS_AT_FIRST);
  const showEvidence = pageChildren(evidence, evidence, HOTSPOTS_AT_FIRST);
  table.onclick = ({ target }) => {
    if (!target.hash) return;
    const card = document.getElementById(target.hash.slice(1));
    showEvidence(Number(card.dataset.rank));
    card.open = true;
  };
  evidence.onclick = ({ target }) => {
    const rank = Number(target.closest("details")?.dataset.rank);
    if (target.name === "tree") showOnTree(nodes.find((node) => node.rank === rank));
    if (target.name === "paths") {
      findPaths(`#${rank}`);
      paths.scrollIntoView();
    }
  };
  // Paper cannot be unfolded.
  addEventListener("beforeprint", () => {
    showRows(Infinity);
    for (const card of evidence.children) card.open ||= !card.hidden;
  });
}

// Thousands of rows would be laid out while they load, only to be hidden.
const { classList } = document.documentElement;
classList.add("live", "loading");
addEventListener("DOMContentLoaded", () => {
  classList.remove("loading");
  document.querySelectorAll("article").forEach(enliven);
});
