"""The live page: its `routes`, the `readings` and the `timeline` that they serve, and its files in `static`."""
