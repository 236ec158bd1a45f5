"""Queries, contours and plots, from an `xarray.Dataset` alone."""
