"""What a replay sends: `events` drawn by `poisson` or read from a `trace`, with `cuts` mixed in.

`units` reads a trace's times and rates, and `scripts` turns a trace into a live network's events.
"""
