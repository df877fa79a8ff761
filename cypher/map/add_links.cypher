// The ids hold: under the lock no router is deleted, nor is one of a build that is staging.
UNWIND $rows AS row
MATCH (a) WHERE elementId(a) = row[0]
MATCH (b) WHERE elementId(b) = row[1]
CREATE (a)-[:LINK {weight: row[2], latency: row[3]}]->(b)
