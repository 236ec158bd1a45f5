"""The Model protocol, the registry, and one folder per model."""
