"""Telling how the files were read, running the solve, and delivering what was asked for."""

import json
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .. import plot
from .._checks.optional import optional
from ..io._contents import STANDARD_INPUT
from ..io._labels import require_same_order
from ..io._market import lone_triangle
from ..io._numbers import grouped_or_decimal
from ..io._reading import Reading
from ..io._write import encode, require_writable, write_whole
from .streams import say

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

#: Draws on two axes, side by side.
Drawing = Callable[[Any, Any], None]


def load_matplotlib(picture: Path) -> None:
    if picture.suffix.lower() not in _PICTURES:
        raise ValueError(f"{picture}: the suffix must be one of {', '.join(_PICTURES)}")
    optional("matplotlib.figure", "plot")


def check_outputs(arguments: Namespace, inputs: Iterable[str] = ()) -> None:
    """Find out before the solve whatever would stop its results from being written."""
    if arguments.output:
        encode(arguments.output, np.zeros(1))
    sources = ["/dev/stdin" if name == STANDARD_INPUT else name for name in inputs]
    for path in filter(None, (arguments.output, arguments.plot)):
        require_writable(path)
        if path.exists() and any(map(path.samefile, filter(os.path.exists, sources))):
            raise ValueError(f"{path}: it is also an input, and would be lost")


def require_agreement(readings: list[Reading], decimal: str | None) -> None:
    """Refuse what each file allows alone, but the others put in doubt. The matrix's comes first."""
    with_commas = next((reading for reading in readings if reading.commas and not decimal), None)
    for reading in readings:
        if with_commas and reading.grouped:
            raise ValueError(
                f"{reading.file}: since {with_commas.file} is written for decimal commas, "
                f"{grouped_or_decimal(reading.grouped)}"
            )
        order = readings[0].labels or readings[0].names
        labels = reading.labels if len(reading.labels) > 1 else reading.names
        try:
            require_same_order(labels, order, f"those of {readings[0].file}")
        except ValueError as error:
            raise ValueError(f"{reading.file}: {error}") from None


def remark_on(readings: list[Reading], matrix: Any) -> None:
    """Say which variable was taken for what, and whatever may not be as the user meant."""
    for reading in readings:
        taken = ", ".join(f"{name} from {key!r}" for name, key in reading.taken.items())
        if taken:
            say(f"{reading.file}: took {taken}")
        for note in reading.notes:
            say(f"note: {reading.file}: {note}")
        for doubt in reading.doubts:
            say(f"warning: {reading.file}: {doubt}")
    triangle = lone_triangle(matrix)
    if triangle:
        say(
            f"note: {readings[0].file}: the matrix has only one triangle, the {triangle}, and is "
            "solved as it stands; if it is half of a symmetric matrix, store both halves, or use "
            "Matrix Market's 'symmetric'"
        )


def solve(
    arguments: Namespace, function: Callable[..., OptimizeResult], **problem: Any
) -> OptimizeResult:
    options = {name: getattr(arguments, name) for name in ("workers", "maxiter", "max_time")}
    options["disp"] = sys.stderr.isatty()
    began = time.perf_counter()
    with redirect_stdout(sys.stderr):
        result = function(**problem, method=arguments.method, tol=arguments.tol, options=options)
    result["seconds"] = time.perf_counter() - began
    return result


def result_drawing(result: OptimizeResult, draw_solution: Callable[..., Any]) -> Drawing:
    def draw(left: Any, right: Any) -> None:
        draw_solution(ax=left)
        plot.convergence(result, ax=right)
        left.set_title("Solution" if result.success else "Best point: not a solution")
        right.set_title(f"{len(result.x):,} unknowns in {result.seconds:.2g} s")

    return draw


def _picture(draw: Drawing, path: Path) -> bytes:
    figure = optional("matplotlib.figure", "plot").Figure((10, 4.2), layout="constrained")
    draw(*figure.subplots(1, 2))
    buffer = BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=110)
    return buffer.getvalue()


def _as_json(result: OptimizeResult, with_x: bool) -> str:
    fields = {k: v for k, v in result.items() if k != "jac" and (with_x or k != "x")}
    fields |= {"n": len(result.x), "status_name": result.status.name}
    lenient = json.dumps(fields, default=lambda array: array.tolist())
    # JSON has no NaN or Infinity, so they become null.
    return json.dumps(json.loads(lenient, parse_constant=lambda _: None))


def deliver(arguments: Namespace, result: OptimizeResult, draw: Drawing) -> bool:
    """Write the files and print the result. A failed solve writes no x, and replaces nothing."""
    files = {}
    if arguments.output and result.success:
        files[arguments.output] = encode(arguments.output, result.x)
    if arguments.plot and (result.success or not arguments.plot.exists()):
        files[arguments.plot] = _picture(draw, arguments.plot)
    write_whole(files)
    print(_as_json(result, not arguments.output) if arguments.json else repr(result))
    for path in filter(None, (arguments.output, arguments.plot)):
        if path not in files:
            say(f"not solved, so {str(path)!r} was not written")
    return bool(result.success)
