"""Benchmarks: `suite` is for asv, and the other modules run with ``python -m``."""
