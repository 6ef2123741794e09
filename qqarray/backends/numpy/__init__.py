"""NumPy, in blocks of analytes on several threads."""
