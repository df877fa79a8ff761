"""From traced routes and counts to measured paths."""
