"""The speed of the array functions, beside their peers."""
