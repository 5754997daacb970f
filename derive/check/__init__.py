"""Checking claims. `holds` always rests on a proof, and `refuted` on exact evidence."""
