// The ids hold as long as the build is staging: only a discarded build's routers are ever deleted.
UNWIND $rows AS row
MATCH (a) WHERE elementId(a) = row[0]
MATCH (b) WHERE elementId(b) = row[1]
CREATE (a)-[:LINK {weight: row[2], latency: row[3]}]->(b)
