// Write a result onto a tree's links. A null removes the property, so unknown is never shown as zero.
MATCH (a)-[l:TREE_LINK {tree: $tree}]->() USING INDEX SEEK l:TREE_LINK(tree)
WHERE a.build = $build
SET l += $rows[l.index]
