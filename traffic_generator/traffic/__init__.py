"""What a replay sends: `events` drawn by `poisson` or read from a `trace`, with `cuts` mixed in."""
