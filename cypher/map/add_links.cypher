// Ids from another transaction are void after a restore or an Aura pause, so the links are counted.
UNWIND $rows AS row
MATCH (a) WHERE elementId(a) = row[0]
MATCH (b) WHERE elementId(b) = row[1]
CREATE (a)-[:LINK {weight: row[2], reverse_weight: row[3], latency: row[4]}]->(b)
RETURN count(*) AS added
