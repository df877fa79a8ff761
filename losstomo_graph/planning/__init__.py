"""What a set of paths can show, and where to measure next."""
