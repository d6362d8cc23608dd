"""The client side. It knows the controller only through gRPC.

`client` makes the calls, over a channel from `access`, and raises the errors in `failures`. These load no numpy.
`replay` sends `traffic` down a `pipeline`, and counts the answers in a `tally`.
"""
