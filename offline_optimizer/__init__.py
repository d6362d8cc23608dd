"""The searches that produce tables.

`optimize` runs a method (`slot_aware` or `paper`) through NSGA-II (`evolution`). Each `evaluation` is a simulation,
which may come with `diagnostics` of its blocking; where blocking is too rare to count, it runs at a `measurable_load`.
A `groomed` scenario has a search of its own, and both end by spreading finalists over a `trade_off`.
A search saves a `checkpoint` as it goes and ends with a `front`, from which a table is chosen.
"""
