"""The ``ave`` and ``lcp`` commands: a problem from files."""

from __future__ import annotations

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .. import io
from .._api.ave import minimize_ave
from .._api.lcp import solve_lcp
from .._problems.bounds import checked_sides
from ..io._numbers import decimal_mark, is_number, number
from .report import check_outputs, deliver, result_drawing, solve


def _number_or_file(word: str, name: str, n: int, decimal: str | None) -> Any:
    if not is_number(word) or Path(word).is_file():
        return io.read_vector(word, name, size=n, decimal=decimal)
    if "," not in word:
        return number(word, "point")
    try:
        return number(word, decimal or decimal_mark([(1, word)], points_may_group=False))
    except ValueError as error:
        raise ValueError(str(error).replace("line 1", f"--{name}")) from None


def _read_parts(arguments: Namespace, matrix: str, vector: str) -> dict[str, Any]:
    path, decimal = arguments.matrix, arguments.decimal
    parts = io.read_problem(path, arguments.command, layout=arguments.layout, decimal=decimal)
    shape = parts[matrix].shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{path}: {matrix} must be square, but is {' x '.join(map(str, shape))}")
    n = shape[0]
    if arguments.vector is not None:
        parts[vector] = io.read_vector(arguments.vector, vector, size=n, decimal=decimal)
    elif vector not in parts:
        raise ValueError(f"{path}: it holds no vector {vector!r}; give that as a second file")
    for name in ("lb", "ub", "x0"):
        if (word := getattr(arguments, name, None)) is not None:
            parts[name] = _number_or_file(word, name, n, decimal)
    if len(parts[vector]) != n:
        raise ValueError(f"{path}: {vector} has {len(parts[vector])} values, but {n} are needed")
    for name in {"B", "x0"} & parts.keys():
        if np.shape(parts[name]) in ((), (1,)):
            parts[name] = np.full(n, parts[name])
    return parts


def run_files(arguments: Namespace) -> bool:
    names = ("matrix", "vector", "lb", "ub", "x0")
    check_outputs(arguments, [getattr(arguments, name, None) for name in names])
    ave = arguments.command == "ave"
    parts = _read_parts(arguments, *("Ab" if ave else "Mq"))
    n, grid = len(parts["b" if ave else "q"]), arguments.grid
    if grid and (min(grid) < 2 or math.prod(grid) != n):
        raise ValueError(f"--grid must be two sizes above 1 whose product is {n}")
    if not ave:
        parts["bounds"] = Bounds(*checked_sides(parts.pop("lb", 0.0), parts.pop("ub", math.inf), n))
    result = solve(arguments, minimize_ave if ave else solve_lcp, **parts)
    return deliver(arguments, result, result_drawing(result, grid, parts.get("bounds")))
