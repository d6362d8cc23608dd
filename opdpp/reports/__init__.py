"""Self-contained HTML reports: `optimizer`, `sweep` and `reproduction`.

`chart` and `blocking_axes` are what their figures share, and `page` turns a template and charts into files.
"""
