"""The types that every other package speaks in.

A `scenario` is a `network` with its spectrum, its `equipment` and its traffic, and `stored` says how files hold it.
A `service` has flows of lightpaths, and its `service_class` and its `terms` say what it was promised.
"""
