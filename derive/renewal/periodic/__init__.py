"""Chains with periodic tests, which start afresh at the end of each common cycle of the tests."""
