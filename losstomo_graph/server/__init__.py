"""The private Neo4j: jars, configuration, process."""
