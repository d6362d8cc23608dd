"""What a table is made for (`model`), its physical layer (`physics`) and its TOML file (`file`).

`settings` checks the keys of that file, `sections` builds the model from them,
and `demands` reads who asks for how much.
"""
