// The build is published, or swept away.
MATCH (b:LosstomoBuild {id: $build})
DELETE b
