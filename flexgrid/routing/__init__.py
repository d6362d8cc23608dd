"""Groups of disjoint routes (FARgdp): how they are held (`groups`), found (`find`) and kept between runs (`cache`).

`hop_sum` runs the compiled `search` (on `bounds`, `flow`, `heap` and `graph`), and `conflicts` where that stalls.
`shortest_first` and the single routes draw on `ranking`. Restoration uses `conflicts` too, on `masked` routes.
`disjoint` judges the flows of one service.
"""
