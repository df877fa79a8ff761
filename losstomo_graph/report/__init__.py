"""One renderer per output, all from one result."""
