"""Keeping the state on disk: the `folder`, the `database` with its `journal`, and the `committer` that groups writes.

`recovery` starts from a folder, and `schema_1` and `schema_2` read older ones. `backup` makes a copy, and `continuity`
knows one when it is restored.
"""
