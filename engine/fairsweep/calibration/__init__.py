"""Market parameters, with their uncertainty, from histories of prices and rates."""
