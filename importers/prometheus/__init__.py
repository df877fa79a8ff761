"""Counts of pings from the HTTP API of Prometheus."""
