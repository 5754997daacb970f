"""What derive writes: NumPy modules, worked steps, diagrams, plots and the audit report."""
