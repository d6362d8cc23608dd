"""The physical layer. It is settled when a table is made, so admission stays a lookup.

`optics` says how a flow is lit on a route, under the paper's `formats` or the real `modes` of the gn physics, and
`regenerators` cuts the routes that are beyond reach. `flows` answers for single flows, and `band` for slots as
`frequencies`.

The gn physics takes its modes from a `catalogue`, which may be a `catalogue_sheet`, or from a `gnpy_library`. Its noise
comes from the `closed_form` model or from `gnpy_figures`, which caches `gnpy_design`. `explain` serves `opdpp gsnr`,
and `reach` `opdpp topology`.
"""
