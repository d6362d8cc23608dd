"""What happens after a cut, for the controller and the simulator alike. Nothing here reads a clock.

`health` says how a service stands. The `restorer` finds it new flows, by the `plans` that would meet its goal, on
`routes` that have `free_slots`, and the `queue` says whose turn it is. `stated` checks flows that a caller chose.

For simulation only: `availability` plays traffic and `failures` on a `live` network, and `shared_backup` is the
baseline sbpp, compiled in `shared_slots`.
"""
