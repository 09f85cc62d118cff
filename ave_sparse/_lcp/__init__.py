"""Absolute value equations and linear complementarity problems."""
