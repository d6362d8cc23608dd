"""The read-only HTTP port: the `server` with its guards, and the `metrics`."""
