"""A released import path, for models written outside the package."""

from .base.status import Status

__all__ = ["Status"]
