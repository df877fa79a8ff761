// Write a result onto a tree's links, a list for each property.
// A null removes the property, so unknown is never shown as zero.
MATCH (a)-[l:TREE_LINK {tree: $tree}]->() USING INDEX SEEK l:TREE_LINK(tree)
WHERE a.build = $build
WITH l, l.index AS i
SET l.status = $status[i], l.loss = $loss[i], l.low = $low[i], l.high = $high[i],
    l.probability = $probability[i], l.sent = $sent[i], l.lost = $lost[i],
    l.least = $least[i], l.most = $most[i]
