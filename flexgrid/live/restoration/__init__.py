"""New flows for a service that a cut has hit, or that must leave a drained link.

The `queue` says whose turn it is. The `restorer` tries the `plans` that would meet the service's goal, on `routes` that
have `free_slots`. `placing` gives the service what was found.
"""
