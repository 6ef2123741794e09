"""What each cell says, and a table of such cells."""
