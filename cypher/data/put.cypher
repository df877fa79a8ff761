// A tree's paths or a run's result, packed, and a run's hotspots alone. None is changed once written.
CREATE (:LosstomoData {id: $id, packed: $packed, hotspots: $hotspots})
