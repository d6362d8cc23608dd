"""The files and networkx `graphs` that networks come from, and the `layout` in which a network is drawn.

`sources` finds a name or a file, one of `readers` turns it into a `draft` as the `options` say, and `topology` settles
the draft's `names`, `directions`, `line_sites` and `lengths`. `protection` finds the pairs that cannot be protected.
"""
