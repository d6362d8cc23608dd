"""What a table is made for (`model`), its physical layer (`physics`) and its TOML file (`file`)."""
