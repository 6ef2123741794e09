"""The guidelines' rules: outliers, partitioning, verification and permissible uncertainty."""
