// A tree's paths or a run's result, packed. It is never changed once written.
CREATE (:LosstomoData {id: $id, packed: $packed})
