"""Chains too large for exact fractions: their numbers in floating point, between proved ends."""
