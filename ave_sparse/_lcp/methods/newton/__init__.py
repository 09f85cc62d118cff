"""Semismooth Newton: its iteration, its linear solves, and the polish that others borrow."""
