// A run's result with only its hotspots, packed: all that the next write-back needs of it.
MATCH (d:LosstomoData {id: $id})
RETURN d.hotspots AS packed
