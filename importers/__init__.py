"""One pure reader per format: bytes in, records out."""
