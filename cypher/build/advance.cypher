// Claim the next batch. A retry of a batch that did commit finds the step already taken.
MATCH (b:LosstomoBuild {id: $build})
SET b.heartbeat = timestamp()
WITH b, b.step < $step AS fresh
SET b.step = $step
RETURN b.state AS state, fresh
