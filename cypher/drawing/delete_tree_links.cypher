// Remove a tree's links.
MATCH (a)-[l:TREE_LINK {tree: $tree}]->() USING INDEX SEEK l:TREE_LINK(tree)
WHERE a.build = $build
DELETE l
