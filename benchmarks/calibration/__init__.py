"""Coverage of the confidence intervals and size of the test, published beside calibrated."""
