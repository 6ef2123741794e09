"""From a table to each analyte's results as arrays."""
