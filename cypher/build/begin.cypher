// A build holds a map's routers while they lack the label Router, and so cannot be seen.
MERGE (b:LosstomoBuild {id: $build})
ON CREATE SET b += $owner, b.state = 'staging', b.step = 0, b.heartbeat = timestamp()
