"""Inference from the covariance of the order statistics. docs/method.md explains it."""
