"""The maths: numpy in, numpy out. Knows no Neo4j, file or terminal."""
