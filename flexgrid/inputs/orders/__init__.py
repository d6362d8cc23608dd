"""Orders to plan: `order` is what one asks, `file` reads any list of them, and `sheet` and `gnpy` are its formats."""
