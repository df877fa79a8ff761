// A tree's paths or a run's result, packed.
MATCH (d:LosstomoData {id: $id})
RETURN d.packed AS packed
