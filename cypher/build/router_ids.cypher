// The ids of a batch whose commit went unacknowledged.
UNWIND $keys AS key
MATCH (r:LosstomoRouter {build: $build, key: key}) USING INDEX SEEK r:LosstomoRouter(build, key)
RETURN key, elementId(r) AS id
