"""The command line. `main` gathers the commands; `options` and `console` are what they share.

A command imports its machinery inside its function, so that `--help` and the client commands start quickly.
"""
