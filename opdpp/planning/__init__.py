"""Plans as users meet them: `making` one, its `document` and `tables`, and `applying` it to a controller."""
