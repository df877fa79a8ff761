"""Thin commands, one file per group."""
