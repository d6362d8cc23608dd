"""Tools that know nothing of optical networks.

`errors` has what users are told, and `limits` what they may ask. `files` reads and writes safely, `parallel` shares out
work, and `jit` compiles, with `pinned` arguments.
`contract`, `certificates` and `credentials` are what a controller and its clients both know.
"""
