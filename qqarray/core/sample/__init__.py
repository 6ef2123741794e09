"""From observations to a sorted sample: its design, ties, gross errors and Box-Cox scale."""
