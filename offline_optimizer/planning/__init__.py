"""Planning: placing a fixed list of orders in the least spectrum, with a proof of how near that is.

`planner` plans one batch of orders. `candidates` finds their options, and `claims` holds those as arrays. `bound`
proves the lower bound, with `fibre_weights`. `search` drives the compiled `packing` within a `room`, and `groomed`
takes its place under grooming. `load_bound` uses the same weights to bound the load of random traffic.
"""
