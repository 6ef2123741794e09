"""The two ways in which a shape can straighten a QQ plot: by the values, or by the scores."""
