"""Studies: many simulations that answer one question. They give numbers, which `opdpp.reports` draws.

`sweep` measures blocking against load, and `inspection` looks inside an optimized table. `reproduce` recomputes
the paper: `printed` holds the paper's own figures, `comparison` sets ours beside them, and `store` lets it resume.
"""
