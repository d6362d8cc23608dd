"""The search for groomed traffic. `tables` makes a table from prices, and `descent` learns them."""
