"""The work behind each command, between the files and the store."""
