"""The commands that solve a problem from files: ``ave``, ``lcp``, ``qp`` and ``friction``."""

import math
from argparse import Namespace
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from .. import plot
from .._api.ave import minimize_ave
from .._api.friction import solve_contact, solve_friction
from .._api.lcp import solve_lcp
from .._api.qp import minimize_qp
from .._checks.bounds import checked_sides
from ..io._contents import STANDARD_INPUT
from ..io._numbers import could_be_bounds, decimal_mark, is_number, number, one_or_two, only_grouped
from ..io._problems import PARTS, Parts, problem_in
from ..io._read import array_in
from ..io._reading import Hints, Reading
from .report import check_outputs, deliver, remark_on, require_agreement, result_drawing, solve

#: The flags that give a file or a number, with the part that each gives.
_BY_UNKNOWN = {"lb": "lb", "ub": "ub", "x0": "x0"}
_BY_ROW = {"lower": "l", "upper": "u"}
_BY_CONTACT = {"mu": "mu"}
_INPUTS = ("matrix", "vector", "constraints", *_BY_UNKNOWN, *_BY_ROW, *_BY_CONTACT)
_SOLVERS: dict[str, Any] = {"ave": minimize_ave, "lcp": solve_lcp, "qp": minimize_qp}


def _number(word: str, name: str, decimal: str | None) -> tuple[float, Reading]:
    """A number on the command line, which may have a point whatever the files have."""
    reading = Reading(f"--{name}", grouped=only_grouped(word))
    if reading.grouped and decimal == "comma":
        raise ValueError(
            f"--{name}: the point of {word!r} could mark decimals or thousands; "
            "write it with a decimal comma, or with no mark"
        )
    if not decimal and could_be_bounds([word]):
        raise ValueError(f"--{name}: {one_or_two(word)}")
    mark = "point"
    if "," in word:
        mark = decimal or decimal_mark([(f"--{name}", word)], points_may_group=False)
    value = number(word, mark)
    if value is None:
        raise ValueError(f"--{name}: {word!r} is not a number with a decimal {mark}")
    return value, reading


def _read_flags(
    arguments: Namespace, flags: dict[str, str], size: int | None, parts: Parts
) -> list[Reading]:
    """Put among the parts what each flag gives: a number, or the vector in a file."""
    readings = []
    for flag, name in flags.items():
        word = getattr(arguments, flag, None)
        if word is None:
            continue
        if is_number(word.strip()) and not Path(word).is_file():
            parts[name], reading = _number(word.strip(), flag, arguments.decimal)
        else:
            hints = Hints(arguments.decimal, vector=True, size=size)
            parts[name], reading = array_in(word, flag, hints)
        readings.append(reading)
    return readings


def _broadcast(names: Iterable[str], size: int, parts: Parts, file: str) -> None:
    """Repeat each of these parts that is one number. A matrix is left to the solver."""
    for name in names:
        if name in parts and np.ndim(parts[name]) < 2:
            count = np.size(parts[name])
            if count not in (1, size):
                raise ValueError(f"{file}: {name} has {count} values, but {size} are needed")
            parts[name] = np.full(size, parts[name])


def _read_constraints(arguments: Namespace, parts: Parts, n: int) -> list[Reading]:
    """Replace A and its limits, among the parts, by `constraints`."""
    readings = []
    # Dense rows on three unknowns look like triplets, and the count of limits may tell them apart.
    limits_come_first = n == 3 and arguments.constraints and not arguments.layout
    if limits_come_first:
        readings = _read_flags(arguments, _BY_ROW, None, parts)
    if arguments.constraints is not None:
        count = max(np.size(parts.get(name, 0)) for name in _BY_ROW.values())
        rows = count if limits_come_first and count > 1 else None
        hints = Hints(arguments.decimal, arguments.layout, rows=rows, columns=n)
        parts["A"], reading = array_in(arguments.constraints, "A", hints)
        readings.insert(0, reading)
    limited = "l" in parts or "u" in parts or arguments.lower or arguments.upper
    if "A" not in parts:
        if limited:
            raise ValueError(
                "there are limits l or u, but no matrix A for them; "
                "give --constraints, or call bounds on x lb and ub"
            )
        return []
    if not limited:
        raise ValueError("the constraints have no limits; give --lower, --upper or both")
    A = parts.pop("A")
    A = A.T if A.shape == (n, 1) else A  # One row is read as a vector.
    rows, columns = A.shape
    if columns != n:
        raise ValueError(
            f"the constraints' matrix must have {n} columns, as K has, but is {rows} x {columns}"
        )
    if not limits_come_first:
        readings += _read_flags(arguments, _BY_ROW, rows, parts)
    require_agreement(readings, arguments.decimal)
    _broadcast(_BY_ROW.values(), rows, parts, "the constraints")
    A = A if isinstance(A, np.ndarray) else A.tocsr()
    parts["constraints"] = LinearConstraint(A, parts.pop("l", -math.inf), parts.pop("u", math.inf))
    return readings


def _read_problem(arguments: Namespace, given: Collection[str]) -> Parts:
    """The solver's arguments. The user is told how they were read."""
    kind = arguments.command
    vector = PARTS[kind][1]
    hints = Hints(arguments.decimal, arguments.layout)
    given = [vector if flag == "vector" else flag for flag in given]
    parts, first = problem_in(arguments.matrix, kind, hints, given)
    readings = [first]
    name, matrix = next(iter(parts.items()))
    n, columns = matrix.shape
    if n != columns:
        raise ValueError(
            f"{first.file}: {name} must be square, but is {n} x {columns}{first.heading}"
        )
    if arguments.vector is not None:
        hints = Hints(arguments.decimal, vector=True, size=n)
        parts[vector], reading = array_in(arguments.vector, vector, hints)
        readings.append(reading)
    readings += _read_flags(arguments, _BY_UNKNOWN, n, parts)
    readings += _read_flags(arguments, _BY_CONTACT, None, parts)
    if kind == "friction":
        if arguments.dim:
            parts["dim"] = arguments.dim
        # Six rows are two contacts in space or three in the plane, so there is no safe default.
        for name in "mu", "dim":
            if name not in parts:
                raise ValueError(f"{first.file}: it holds no {name!r}; give it as --{name}")
    elif vector not in parts:
        raise ValueError(f"{first.file}: it holds no vector {vector!r}; give that as a second file")
    elif len(parts[vector]) != n:
        raise ValueError(
            f"{first.file}: {vector} has {len(parts[vector])} values, but {n} are needed"
        )
    if n and np.size(parts.get("lb", 0)) == 0:
        raise ValueError(
            f"{first.file}: {first.taken['lb']!r} is empty, which could mean x >= 0 or no lower "
            "bound; say which with --lb 0 or --lb -inf"
        )
    _broadcast(["B", *_BY_UNKNOWN], n, parts, first.file)
    require_agreement(readings, arguments.decimal)
    if arguments.grid and (min(arguments.grid) < 2 or math.prod(arguments.grid) != n):
        raise ValueError(f"--grid must be two sizes above 1 whose product is {n}")
    if kind == "qp":
        readings += _read_constraints(arguments, parts, n)
    remark_on(readings, matrix)
    if kind in ("lcp", "qp") or "lb" in parts or "ub" in parts:
        lower = parts.pop("lb", 0.0 if kind == "lcp" else -math.inf)
        parts["bounds"] = Bounds(*checked_sides(lower, parts.pop("ub", math.inf), n))
    return parts


def run_files(arguments: Namespace) -> bool:
    words = {flag: word for flag, word in vars(arguments).items() if flag in _INPUTS and word}
    check_outputs(arguments, words.values())
    if list(words.values()).count(STANDARD_INPUT) > 1:
        raise ValueError("only one file can be '-', standard input")
    parts = _read_problem(arguments, words)
    if arguments.command == "friction":
        result = solve(arguments, solve_friction if "M" in parts else solve_contact, **parts)
        draw = partial(plot.tractions, result, mu=parts["mu"])
    else:
        result = solve(arguments, _SOLVERS[arguments.command], **parts)
        draw = partial(plot.solution, result, arguments.grid, bounds=parts.get("bounds"))
    return deliver(arguments, result, result_drawing(result, draw))
