"""Solving chains exactly. Everything is reduced to state elimination; see docs/method.md."""
