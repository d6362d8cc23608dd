"""The compiled code that changes the rows. Nothing here checks its indexes.

The event `loop` stands where its `cursors` say. It leaves each request to `deciding`, which heeds the pools of
`transceivers` and may turn to `grooming`, with its `chains`, and to `making_room`.
The rest of a service's `lifetime` is compiled once for any number of slots.
A link's change goes to `conditions`, which keeps the `meter`.
`pools` hands out rows and finds them, `holding` takes and frees what they hold, and `packing` copies them in and out.
"""
