"""Choosing an option and its slots, for the simulator, the optimizer and the controller alike.

An admission `table` has the `options` of any demand. The `compiled` kernel searches the spectrum, the `policies` choose
with it, and `shared_backup` has a rule of its own. `grooming` has the stretches and prices of shared lightpaths.
`flexgrid.live` keeps the services that they admit, and `bulk` is the fast path that keeps none.
"""
