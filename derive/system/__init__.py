"""A model together with its solver: measures, settings, and the `Model` and `Formula` classes."""
