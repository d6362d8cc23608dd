"""The shared core, with no server and no command line. docs/architecture.md explains its layers.

From the bottom up they are `base`, `model`, `routing` and `physics`, `inputs`, `tables`, `admission`, `live`,
`simulation`, and `client` with the gRPC stubs in `v1`. Each imports only from those before it.
No `__init__` here imports anything, so that a client loads neither numpy nor numba.
"""
