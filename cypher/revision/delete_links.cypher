// Links that the new map lacks, or holds with other values.
UNWIND $rows AS id
MATCH ()-[l]->() WHERE elementId(l) = id
DELETE l
