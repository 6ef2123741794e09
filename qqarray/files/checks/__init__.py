"""Signs that the numbers that were read are not all results."""
