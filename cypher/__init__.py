"""Every query, as a named and parameterised file."""
