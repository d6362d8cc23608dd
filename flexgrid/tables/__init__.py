"""Ranked options for each pair and rate.

`model` holds them and `splits` is their arithmetic. `schemes` and `custom` fill them, `validate` judges them,
`file` stores them as `records`, and `describe` explains them. `segments` is what admission reads, `reach` says what
they can never carry, `size` estimates their file, and `gnpy_requests` hands them to GNPy. Under grooming,
`stretches` lists the lightpaths that they may light, and `equipment_words` puts the settings in words.
"""
