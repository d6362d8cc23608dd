"""Reading a scenario from a TOML `file`, from flags or from keywords.

`settings` checks the keys of that file, `sections` builds the model from them,
`gn` settles its equipment, `usable_band` fits the spectrum to that, and `demands` reads who asks for how much.
`sites` says which nodes regenerate or switch, and how many transceivers each has.
"""
