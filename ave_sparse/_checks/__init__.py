"""Checks of what comes from outside: arrays, sparse structures and optional imports."""
