"""New flows for a service that a cut has hit, that must leave a drained link, or whose order the table cannot serve.

The `healer` takes services in the order of its `queue`. The `restorer` runs a `search`, which tries the `plans` that
would meet a goal on `routes` that have `free_slots`, and then `every_route`. `placing` gives the service what was
found, if need be after `preemption`. The service may later go `home`.
"""
