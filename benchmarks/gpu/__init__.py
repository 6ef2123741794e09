"""What XLA's GPU compiler makes of each method. No GPU is needed, and nothing is run."""
