"""Results as text: rounded numbers, the columns of each kind of table, and a printout."""
