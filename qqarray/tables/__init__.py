"""Files and frames in, result tables out."""
