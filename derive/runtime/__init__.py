"""Code that is copied into generated modules. It imports NumPy, mpmath and the standard library, and nothing else."""
