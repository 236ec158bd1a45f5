"""Short-rate and asset dynamics, as kernels that fill one tile of paths."""
