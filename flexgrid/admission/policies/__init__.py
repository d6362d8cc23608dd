"""Every policy but the default. Their machine code is compiled only once a table asks for one.

A policy has two parts, and `choice` picks the code for each: which slots (`fits`, or the cheapest by `adaptive`), and
which option (the first that fits, or the cheapest). When nothing fits, `retuning` may make room. They read
the `arrays` that are compiled from a table's `Policy`, with the `sharing` between its fibres.

To add a fit, name it in `flexgrid.tables.policy.Fit`, write it in `fits`, and give it a slot-by-slot reference in
`tests/support/reference.py`. A decision may depend only on the table and the spectrum, never on a service's id or
connection index: the simulator and the controller number services differently.
"""
