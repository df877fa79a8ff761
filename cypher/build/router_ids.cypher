// The ids of a batch whose commit went unacknowledged.
UNWIND $keys AS key
MATCH (r:LosstomoRouter {build: $build, key: key})
RETURN key, elementId(r) AS id
