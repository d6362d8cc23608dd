"""The controller's state. Nothing here awaits, reads a clock or touches a file.

`state` is the one object that changes. It admits from a `served` table through the compiled `driver`, keeps `records`
in `services`, remembers `answers`, and lists its `changes` for storage. `flows`, `messages` and `queries` only read.
"""
