// A tree's branches as they are drawn now.
MATCH (:LosstomoTree {name: $tree})-[b:BRANCH {tree: $tree}]->()
RETURN collect(properties(b)) AS branches
