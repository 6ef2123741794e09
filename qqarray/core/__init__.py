"""The mathematics, on the array API alone.

Every array here is two-dimensional, with one row per analyte: (analytes, subjects) for data and
(analytes, 1) for a number per analyte. An array with a single row is shared by all analytes.
"""
