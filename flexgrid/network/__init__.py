"""Nodes and links (`model`), where to draw them (`layout`) and the topology files they come from.

`sources` finds a name or a file, one of `readers` turns it into a `draft`, and `topology` settles the draft's names,
directions and `lengths`. `protection` says which pairs no two disjoint routes can join.
"""
