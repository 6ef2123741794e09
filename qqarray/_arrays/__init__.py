"""What `api`, `curves` and `results` share. Nothing here is public."""
