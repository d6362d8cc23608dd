"""The readers of transceivers and amplifiers, for the gn physics.

Modes come from a `catalogue`, which may be a `catalogue_sheet`, or from a `gnpy_library`. `gnpy_design` asks GNPy for
each fibre's noise, and `gnpy_figures` caches its answers.
"""
