"""Systems of independent parts. Nothing here is imported until a model has parts."""
