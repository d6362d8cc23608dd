"""Measuring a table.

The `simulator` feeds `traffic`, perhaps in other `patterns`, to a `run` on the fast path or to a `live_run`. That
admits by the table's policy or a `custom` one. `metrics` turns its counts into `scores`, with the intervals of
`statistics`. `capacity` finds the load at a given blocking, `availability` adds `failures`, with `outages` as
its fast path, and `learning` is for Gymnasium.
"""
