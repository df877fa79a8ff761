// Take over a build for deletion. One that was published meanwhile has no such node any more.
MATCH (b:LosstomoBuild {id: $build})
SET b += $owner, b.state = 'discarded', b.heartbeat = timestamp()
RETURN b.id AS id
