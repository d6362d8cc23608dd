"""The live page: its `routes`, the `readings`, `timeline` and `layout` that they serve, and its files in `static`."""
