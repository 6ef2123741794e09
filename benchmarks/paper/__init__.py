"""The simulations of Hawkins's paper, rerun with this package. One module an appendix."""
