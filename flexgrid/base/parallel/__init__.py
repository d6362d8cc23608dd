"""Where independent tasks run. `workers` is the interface, and `pools` opens local threads or a Dask `cluster`."""
