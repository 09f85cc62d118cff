"""Semismooth Newton: its iteration, its nested form, and the polish that others borrow."""
