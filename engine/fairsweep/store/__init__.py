"""The zarr store: its layout, writing it and opening it."""
