// One run's record.
MATCH (run:LosstomoRun {id: $id})
RETURN properties(run) AS run
