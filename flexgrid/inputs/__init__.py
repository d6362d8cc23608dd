"""The readers of what users bring: a `network`, its `equipment`, and the `scenario` that joins them with demands."""
