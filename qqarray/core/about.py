"""A released import path, for models written outside the package."""

from .base.about import About

__all__ = ["About"]
