// The physical links of a map that show a finding.
MATCH (a)-[l:LINK {finding_map: $map}]->() USING INDEX SEEK l:LINK(finding_map)
WHERE a.build = $build
RETURN l.lossy_from AS lossy_from, l.lossy_to AS lossy_to, l.finding_tree AS tree
