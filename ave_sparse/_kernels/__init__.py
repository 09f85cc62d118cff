"""Compiled loops over raw arrays.

Kernels check nothing: the Python above them guarantees sizes, types and index ranges. One whose
first arguments are ``start, stop`` works on that range alone and releases the GIL, so threads can
share it.
"""

from importlib.util import find_spec

if find_spec(f"{__name__}.sweep") is None:
    raise ImportError(
        "ave_sparse was imported from a source folder in which its kernels are not compiled. "
        "Run 'pip install -e .' there, or start Python in another folder to use an installed copy."
    )
