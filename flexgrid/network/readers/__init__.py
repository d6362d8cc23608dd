"""One module for each family of topology formats. Each fills a `Draft`; `detect` chooses among them by content."""
