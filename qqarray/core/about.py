"""A released import path, for models written outside the package."""

from .base.estimate import About

__all__ = ["About"]
