"""Which results count, and in which group."""
