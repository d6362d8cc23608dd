"""The compiled code that changes the rows. Nothing here checks its indexes.

The event `loop` decides each request, and leaves the rest of a service's `lifetime` to code that is compiled once for
any number of slots. It passes a link's change to `conditions`, which also meters the services.
`pools` hands out rows and finds them, `holding` takes and frees their slots, and `packing` copies them in and out.
"""
