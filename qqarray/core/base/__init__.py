"""What every method is made of: the backend, the flags, the settings and the records."""
