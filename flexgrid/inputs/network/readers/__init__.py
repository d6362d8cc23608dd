"""One module for each family of topology formats. Each fills a `Draft`; `detect` chooses among them by content.

Rows take several steps. `sheets` picks the sheet and any `node_list`, and `listing` tells a `matrix` from a list. The
list's `columns` come from `given_columns`, from the words in `headers`, or from `guessed_columns`, and must be
`plausible`. `pair_list` accounts for every row, `edge_list` makes the links, and `counts` checks them.
"""
