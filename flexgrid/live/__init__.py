"""The one live network, for the simulator, the Gymnasium environment and the controller. Nothing here reads a clock.

A `network` plays a `script` of events through the `compiled` loop. Its `services` are `rows` of arrays, in which
`names` stand for text, and `columns` turns rows into objects or into bytes. `health` says how a service stands,
and `terms` what it must avoid. `restoration` finds it new flows, `modifying` changes it on request, and both tell of
`replacements`. `obstacles` explains a refusal. `stated` checks flows that a caller chose, `adoption` takes those that
are lit already, and `holders` finds their collisions. The loop has a `workspace`, and `grooming` prepares it to share
lightpaths.
"""
