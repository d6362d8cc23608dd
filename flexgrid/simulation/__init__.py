"""Admission and its measurement.

`compiled` flattens a table for the `kernel`, which works on `masks`. The `simulator` feeds it `traffic`,
and `statistics` turns the counts into intervals.
"""
