"""The ``ave`` and ``lcp`` commands: a problem from files."""

from __future__ import annotations

import math
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .. import plot
from .._api.ave import minimize_ave
from .._api.lcp import solve_lcp
from .._checks.bounds import checked_sides
from ..io._contents import STANDARD_INPUT
from ..io._numbers import could_be_bounds, decimal_mark, is_number, number, one_or_two, only_grouped
from ..io._read import PARTS, problem_in, vector_in
from ..io._reading import Hints, Reading
from .remarks import remark_on, require_agreement
from .report import check_outputs, deliver, result_drawing, solve


def _number(word: str, name: str, decimal: str | None) -> tuple[float, Reading]:
    """A number on the command line, which may have a point whatever the files have."""
    reading, mark = Reading(f"--{name}", grouped=only_grouped(word)), "point"
    if reading.grouped and decimal == "comma":
        raise ValueError(
            f"--{name}: the point of {word!r} could mark decimals or thousands; "
            "write it with a decimal comma, or with no mark"
        )
    if "," in word:
        if not decimal and could_be_bounds([word]):
            raise ValueError(f"--{name}: {one_or_two(word)}")
        try:
            mark = decimal or decimal_mark([(1, word)], points_may_group=False)
        except ValueError as error:
            raise ValueError(str(error).replace("line 1", f"--{name}")) from None
    if (value := number(word, mark)) is None:
        raise ValueError(f"--{name}: {word!r} is not a number with a decimal {mark}")
    return value, reading


def number_or_vector(
    word: str, name: str, decimal: str | None, size: int | None
) -> tuple[Any, Reading]:
    """What a flag gives: a number, or the vector in a file."""
    if is_number(word) and not Path(word).is_file():
        return _number(word, name, decimal)
    return vector_in(word, name, Hints(decimal, vector=True, size=size))


def require_one_standard_input(words: list[str | None]) -> None:
    if words.count(STANDARD_INPUT) > 1:
        raise ValueError("only one file can be '-', standard input")


def _read_parts(arguments: Namespace) -> tuple[dict[str, Any], list[Reading]]:
    (matrix, vector, *_), decimal = PARTS[arguments.command], arguments.decimal
    words = {name: getattr(arguments, name, None) for name in ("lb", "ub", "x0")}
    given = {k: word for k, word in {vector: arguments.vector, **words}.items() if word is not None}
    require_one_standard_input([arguments.matrix, *given.values()])
    hints = Hints(decimal, arguments.layout)
    parts, reading = problem_in(arguments.matrix, arguments.command, hints, given)
    path, shape, readings = reading.file, parts[matrix].shape, [reading]
    if shape[0] != shape[1]:
        cause = f" ({reading.heading} was taken for a heading)" if reading.heading else ""
        raise ValueError(f"{path}: {matrix} must be square, but is {shape[0]} x {shape[1]}{cause}")
    n = shape[0]
    for name, word in given.items():
        if name == vector:
            parts[name], reading = vector_in(word, name, Hints(decimal, vector=True, size=n))
        else:
            parts[name], reading = number_or_vector(word, name, decimal, n)
        readings.append(reading)
    if vector not in parts:
        raise ValueError(f"{path}: it holds no vector {vector!r}; give that as a second file")
    if n and np.size(parts.get("lb", 0)) == 0:
        raise ValueError(
            f"{path}: {readings[0].taken['lb']!r} is empty, which could mean x >= 0 or no lower "
            "bound; say which with --lb 0 or --lb -inf"
        )
    for name in vector, "lb", "ub":
        if (size := np.size(parts.get(name, 0))) != n and (name == vector or size != 1):
            raise ValueError(f"{path}: {name} has {size} values, but {n} are needed")
    require_agreement(readings, decimal)
    for name in {"B", "x0"} & parts.keys():
        if np.shape(parts[name]) in ((), (1,)):
            parts[name] = np.full(n, parts[name])
    return parts, readings


def run_files(arguments: Namespace) -> bool:
    names = ("matrix", "vector", "lb", "ub", "x0")
    check_outputs(arguments, [getattr(arguments, name, None) for name in names])
    ave = arguments.command == "ave"
    parts, readings = _read_parts(arguments)
    n, grid = len(parts["b" if ave else "q"]), arguments.grid
    if grid and (min(grid) < 2 or math.prod(grid) != n):
        raise ValueError(f"--grid must be two sizes above 1 whose product is {n}")
    remark_on(readings, parts["A" if ave else "M"])
    if not ave:
        parts["bounds"] = Bounds(*checked_sides(parts.pop("lb", 0.0), parts.pop("ub", math.inf), n))
    result = solve(arguments, minimize_ave if ave else solve_lcp, **parts)
    draw = partial(plot.solution, result, grid, bounds=parts.get("bounds"))
    return deliver(arguments, result, result_drawing(result, draw))
