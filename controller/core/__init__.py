"""The controller's state, in the model's types. Nothing here awaits, reads a clock, or knows protobuf or SQL.

`state` is the one object that changes. It checks `requests`, admits them from the `served` table, keeps a
`flexgrid.live` network, and lists its `changes` for watchers. `orders` and `adoption` change services on
request. `queries` and `cross_connects` only read.
"""
