"""Compiled loops over raw arrays.

Kernels check nothing: the Python above them guarantees sizes, types and index ranges. One whose
first arguments are ``start, stop`` works on that range alone and releases the GIL, so threads can
share it.
"""
