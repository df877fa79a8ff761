// An upgrade begins, from the version `$upgrading`, or with a null, ends.
MATCH (s:LosstomoSchema {name: 'losstomo'})
SET s.version = $version, s.upgrading = $upgrading
