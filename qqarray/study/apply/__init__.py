"""Stored limits, held against new results: `verify` and `score`."""
