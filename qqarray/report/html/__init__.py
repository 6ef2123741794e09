"""The report to sign."""
