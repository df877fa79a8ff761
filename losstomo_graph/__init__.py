"""Network loss tomography on Neo4j."""
