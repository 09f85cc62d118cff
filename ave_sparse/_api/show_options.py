"""Listing a method's options."""

from __future__ import annotations

import textwrap

from .._methods import METHODS, find_method
from .._methods.base import Method, Plan
from .._state.options import COMMON, FIELDS


def _describe(kind: type[Plan]) -> str:
    lines = [kind.name, "=" * len(kind.name), (kind.__doc__ or "").partition("\n")[0], ""]
    for name in (*COMMON, *kind.accepts):
        default = repr(FIELDS[name].default)
        if name == "maxiter":
            default = f"{kind.maxiter}" if issubclass(kind, Method) else "each method's own"
        lines.append(f"{name} (default: {default})")
        meaning = FIELDS[name].metadata["meaning"]
        lines += textwrap.wrap(meaning, 79, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def show_options(method: str | None = None, disp: bool = True) -> str | None:
    """Show the options of a method, as ``scipy.optimize.show_options`` does.

    Parameters
    ----------
    method : str, optional
        The method. By default, all are shown.
    disp : bool, optional
        Whether to print the text, and not return it.

    Returns
    -------
    str or None
        The text, if `disp` is false.

    Examples
    --------
    >>> from ave_sparse import show_options
    >>> "near_nullspace" in show_options("multigrid", disp=False)
    True
    """
    kinds = METHODS.values() if method is None else [find_method(method)]
    text = "\n\n".join(map(_describe, kinds))
    if not disp:
        return text
    print(text)
    return None
