"""JAX, as one compiled program."""
