"""From a definition to a validated grid, and from the grid to blocks of work."""
