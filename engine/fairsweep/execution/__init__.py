"""Clusters, and the loop that feeds them blocks."""
