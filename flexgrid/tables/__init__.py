"""Ranked options for each pair and rate.

`model` holds them, `splits` is their arithmetic, `schemes` fills the baselines, `validate` judges them,
and `file` and `export` write them out.
"""
