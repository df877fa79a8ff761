// What changed since the run before, the largest changes first
UNWIND $trees AS tree
CALL (tree) {
  MATCH link = (:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->() USING INDEX SEEK h:HOTSPOT(tree)
  WHERE h.change <> 'same' RETURN link, h
  UNION ALL
  MATCH link = (:LosstomoRouter)-[h:FORMER_HOTSPOT {tree: tree}]->() USING INDEX SEEK h:FORMER_HOTSPOT(tree)
  RETURN link, h
}
RETURN h.change AS change, h.previous_loss AS before, h.loss AS now, link
ORDER BY abs(coalesce(now, 0) - coalesce(before, 0)) DESC, h.hops LIMIT $limit
