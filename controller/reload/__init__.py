"""Changing the table: every trigger enters the `reloader`, which has a `worker` process parse it."""
