"""The shared core: no server and no command line.

Data flows one way: `network` -> `scenario` -> `routing` (groups) -> `tables` -> `simulation` (compiled arrays, kernel).
`files` reads and writes safely, and `v1` holds the generated gRPC stubs.
No `__init__` here imports anything, so that a client loads neither numpy nor numba.
"""
