"""The one live network, for the simulator, the Gymnasium environment and the controller. Nothing here reads a clock.

A `network` plays a `script` of events through the `compiled` loop. Its `services` are `rows` of arrays, in which
`names` stand for text, and `columns` turns rows into objects or into bytes. `health` says how a service stands,
`restoration` finds it new flows, and `stated` checks flows that a caller chose. The loop has a `workspace`, and
`grooming` prepares what it needs to share lightpaths.
"""
