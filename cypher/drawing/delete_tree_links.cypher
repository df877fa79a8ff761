// Remove a tree's links.
MATCH (a)-[l:TREE_LINK {tree: $tree}]->() WHERE a.build = $build
DELETE l
