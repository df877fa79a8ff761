// Ids from another transaction are void after a restore or an Aura pause, so the links are counted.
UNWIND $rows AS row
MATCH (a) WHERE elementId(a) = row[0]
MATCH (b) WHERE elementId(b) = row[1]
CREATE (a)-[l:LINK {weight: row[2], reverse_weight: row[3], latency: row[4]}]->(b)
FOREACH (_ IN row[5..6] |
  SET l.interfaces = row[5], l.far_interfaces = row[6], l.weights = row[7], l.reverse_weights = row[8], l.areas = row[9]
)
RETURN count(*) AS added
