"""Reading and writing files: atomic writes, versioned documents, text in any encoding, rows and CSV."""
