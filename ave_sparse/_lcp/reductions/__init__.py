"""A problem turned into another that is easier to solve, and its answer turned back."""
