"""What a table is made for (`model`), with its `equipment`, as a TOML `file` gives it and a table has it `stored`.

`settings` checks the keys of that file, `sections` builds the model from them,
`gn` settles its equipment, `usable_band` fits the spectrum to that, and `demands` reads who asks for how much.
"""
