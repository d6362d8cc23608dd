"""Admission by a policy of the user's own.

The `chooser` answers the event loop with it. A policy sees a `view` of a request, and `choices` checks its answer. A
numba policy runs in the `compiled_loop`, where lazy `sequences` stand in for the view's tuples.
"""
