"""The physical layer. It is settled when a table is made, so admission stays a lookup.

`optics` says how a flow is lit on a route, under the paper's `formats` or the real `modes` of the gn physics, and
`regenerators` cuts the routes that are beyond reach. `flows` answers for single flows, and `band` for slots as
`frequencies`.

The gn physics has its noise from the `closed_form` model, unless GNPy gave it. Bands add `raman` scattering to
that model, and `launch_power` searches their powers. `reach` serves `opdpp topology`.
"""
