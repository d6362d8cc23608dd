"""The admission kernel. Nothing here checks its indexes: tables are validated first.

`arrays` flattens a table and holds the spectrum, as `masks`. `slots` finds, takes and frees a segment's slots. With
`options` it is the default policy: the first option that fits, and its lowest free slots. `look_ahead` feeds the cache.
The other policies, in `flexgrid.admission.policies`, are built from the same parts and from `tallies`.
"""
