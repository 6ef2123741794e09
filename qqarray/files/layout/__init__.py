"""Where the header is, and what each row and column holds."""
