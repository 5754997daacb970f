"""What is shown of a system of parts. Nothing here is imported until a model has parts."""
