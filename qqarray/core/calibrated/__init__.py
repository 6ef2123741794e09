"""Inference from the covariance of the order statistics. docs/method.md explains it."""

from .goodness import assess
from .interval import confidence_ends

__all__ = ["assess", "confidence_ends"]
