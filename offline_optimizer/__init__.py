"""The searches that produce tables.

`optimize` runs a method (`slot_aware` or `paper`) through NSGA-II (`evolution`), with the simulator as `judge` on
`workers`. It saves a `checkpoint` as it goes and ends with a `front`, from which a table is chosen.
Where blocking is too rare to count, it judges at a `raised_load`.
"""
