"""The ``qp`` command: a quadratic program from files."""

from __future__ import annotations

import math
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from .. import plot
from .._api.qp import minimize_qp
from .._checks.bounds import checked_sides
from ..io._named import program_in
from ..io._read import matrix_in, vector_in
from ..io._reading import Hints, Reading
from .files import number_or_vector, require_one_standard_input
from .remarks import remark_on, require_agreement
from .report import check_outputs, deliver, result_drawing, solve

#: The part that each flag gives, as a file or a number.
_BY_UNKNOWN, _BY_ROW = {"lb": "lb", "ub": "ub", "x0": "x0"}, {"lower": "l", "upper": "u"}


def _read_flags(
    arguments: Namespace, flags: dict[str, str], size: int | None, parts: dict[str, Any]
) -> list[Reading]:
    readings = []
    for flag, name in flags.items():
        word = getattr(arguments, flag)
        if word is not None:
            parts[name], reading = number_or_vector(word, flag, arguments.decimal, size)
            readings.append(reading)
    return readings


def _broadcast(flags: dict[str, str], size: int, parts: dict[str, Any]) -> None:
    for name in flags.values():
        if name in parts:
            given = np.size(parts[name])
            if given not in (1, size):
                raise ValueError(f"{name} has {given} values, but {size} are needed")
            parts[name] = np.broadcast_to(parts[name], size)


def _constraints(arguments: Namespace, parts: dict[str, Any], n: int) -> list[Reading]:
    """Replace A and its limits, among the parts, by `constraints`."""
    # Dense rows on three unknowns look like triplets, and the count of limits may tell them apart.
    limits_come_first = n == 3 and arguments.constraints is not None and not arguments.layout
    readings = _read_flags(arguments, _BY_ROW, None, parts) if limits_come_first else []
    if arguments.constraints is not None:
        count = max(np.size(parts.get(name, 0)) for name in _BY_ROW.values())
        rows = count if limits_come_first and count > 1 else None
        hints = Hints(arguments.decimal, arguments.layout, rows=rows, columns=n)
        parts["A"], reading = matrix_in(arguments.constraints, "A", hints)
        readings.insert(0, reading)
    limited = parts.keys() & {"l", "u"} or any(getattr(arguments, flag) for flag in _BY_ROW)
    if (A := parts.pop("A", None)) is None:
        if limited:
            raise ValueError(
                "there are limits l or u, but no matrix A for them; "
                "give --constraints, or call bounds on x lb and ub"
            )
        return readings
    if not limited:
        raise ValueError("the constraints have no limits; give --lower, --upper or both")
    A = A.T if A.shape == (n, 1) else A  # One row is read as a vector.
    if A.shape[1] != n:
        shape = " x ".join(map(str, A.shape))
        raise ValueError(f"the constraints' matrix must have {n} columns, as K has, but is {shape}")
    if not limits_come_first:
        readings += _read_flags(arguments, _BY_ROW, A.shape[0], parts)
    _broadcast(_BY_ROW, A.shape[0], parts)
    A = A if isinstance(A, np.ndarray) else A.tocsr()
    parts["constraints"] = LinearConstraint(A, parts.pop("l", -math.inf), parts.pop("u", math.inf))
    return readings


def run_program(arguments: Namespace) -> bool:
    names = ("matrix", "vector", "constraints", *_BY_UNKNOWN, *_BY_ROW)
    words, decimal = [getattr(arguments, name) for name in names], arguments.decimal
    check_outputs(arguments, words)
    require_one_standard_input(words)
    parts, reading = program_in(arguments.matrix, Hints(decimal, arguments.layout))
    (n, columns), readings = parts["K"].shape, [reading]
    if n != columns:
        raise ValueError(f"{reading.file}: K must be square, but is {n} x {columns}")
    if arguments.vector is not None:
        parts["q"], other = vector_in(arguments.vector, "q", Hints(decimal, vector=True, size=n))
        readings.append(other)
    if "q" not in parts:
        raise ValueError(f"{reading.file}: it holds no vector 'q'; give that as a second file")
    if (grid := arguments.grid) and (min(grid) < 2 or math.prod(grid) != n):
        raise ValueError(f"--grid must be two sizes above 1 whose product is {n}")
    readings += _read_flags(arguments, _BY_UNKNOWN, n, parts)
    _broadcast(_BY_UNKNOWN, n, parts)
    require_agreement(readings, decimal)
    require_agreement(by_row := _constraints(arguments, parts, n) or [Reading()], decimal)
    remark_on(readings + by_row, parts["K"])
    bounds = Bounds(*checked_sides(parts.pop("lb", -math.inf), parts.pop("ub", math.inf), n))
    result = solve(arguments, minimize_qp, bounds=bounds, **parts)
    draw = partial(plot.solution, result, grid, bounds=bounds)
    return deliver(arguments, result, result_drawing(result, draw))
