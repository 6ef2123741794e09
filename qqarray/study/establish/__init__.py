"""New limits, with all that is said of them."""
