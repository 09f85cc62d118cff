"""Listing a method's options."""

from __future__ import annotations

import textwrap

from .._engine.options import COMMON, FIELDS
from .._engine.route import Choice, find_method
from .._lcp import plan as auto
from .._lcp.methods import METHODS
from .._lcp.methods.base import Method
from .._lsq.route import OWN_METHODS
from .._mcp.methods.josephy import Josephy

KINDS: dict[str, type[Method] | None] = {auto.NAME: None, **METHODS, Josephy.name: Josephy}
KINDS = KINDS | {name: kind for name, kind in OWN_METHODS.items() if name not in KINDS}


def _describe(choice: Choice) -> str:
    kind, title = choice.kind, choice.name
    summary = auto.SUMMARY if kind is None else (kind.__doc__ or "").partition("\n")[0]
    lines = [title, "=" * len(title), summary, ""]
    for name in (*COMMON, *choice.accepts):
        default = repr(FIELDS[name].default)
        if name == "maxiter":
            default = "each method's own" if kind is None else str(kind.maxiter)
        lines.append(f"{name} (default: {default})")
        meaning = FIELDS[name].metadata["meaning"]
        lines += textwrap.wrap(meaning, 79, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def show_options(method: str | None = None, disp: bool = True) -> str | None:
    """Show the options of a method, as ``scipy.optimize.show_options`` does.

    Parameters
    ----------
    method : str, optional
        The method, or ``'josephy'`` for that of `solve_mcp`. By default, all are shown.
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
    choices = map(Choice, KINDS.values()) if method is None else [find_method(method, KINDS)]
    text = "\n\n".join(map(_describe, choices))
    if not disp:
        return text
    print(text)
    return None
