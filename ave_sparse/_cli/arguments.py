"""The command line's grammar."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NoReturn

from .. import __version__
from .._friction import route
from .._lcp.methods import METHODS
from ..io._numbers import is_number


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _add_solving(parser: argparse.ArgumentParser, methods: Iterable[str] = METHODS) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write x to .npy, .npz, .mat, .mtx, .csv or .txt",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the result to .png, .pdf or .svg")
    add("--json", action="store_true", help="print the result as JSON, with x unless -o is given")
    add("--method", default="auto", help=f"auto (the default), or one of {', '.join(methods)}")
    add("--tol", type=float, help="the relative residual to reach (default: 1e-8)")
    add("--workers", type=int, metavar="N", help="threads; -1 is all cores (default: 1)")
    add("--maxiter", type=int, metavar="N", help="the most iterations to take")
    add("--max-time", type=float, metavar="SECONDS", help="the most time to spend solving")


def _add_files(parser: argparse.ArgumentParser, matrix: str, vector: str) -> None:
    parser.epilog = "Any one file may be -, for standard input."
    add = parser.add_argument
    add("matrix", metavar=matrix, help="the matrix, or a .mat or .npz file with the whole problem")
    add("vector", metavar=vector, nargs="?", help="the vector, as a row or a column")
    add("--x0", metavar="FILE", help="the start: a file or a number")
    _add_solving(parser)
    add("--grid", type=int, nargs=2, metavar=("ROWS", "COLUMNS"), help="plot x on this grid")
    add("--layout", choices=["dense", "triplets"], help="what a text matrix of three columns holds")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of text files")


def _add_program(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "K_FILE", "Q_FILE")
    add = parser.add_argument
    add("--lb", help="lower bounds on x: a file or a number (default: -inf)")
    add("--ub", help="upper bounds on x: a file or a number (default: inf)")
    add("--constraints", metavar="A_FILE", help="the matrix A of lower <= A x <= upper")
    add("--lower", help="lower limits on A x: a file or a number (default: -inf)")
    add("--upper", help="upper limits on A x: a file or a number (default: inf)")


def _add_friction(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(vector=None, layout=None, grid=None)
    add = parser.add_argument
    add("matrix", metavar="FILE", help="FCLIB's HDF5, or a .mat or .npz file with the problem")
    add("--mu", help="the coefficient of friction: a number, or a file with one for each contact")
    add("--dim", type=int, choices=[2, 3], help="the rows of each contact")
    add("--x0", metavar="FILE", help="the start: a file or a number")
    _add_solving(parser, route.ROUTE.methods)
    add("--decimal", choices=["point", "comma"], help="the decimal mark of text files")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="ave-sparse",
        description="Solve absolute value equations, complementarity problems and contact.",
        epilog="Exit status: 0 solved, 1 not solved, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ave-sparse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _add_files(command("ave", "solve A x - |x| = b"), "A_FILE", "B_VECTOR_FILE")
    lcp = command("lcp", "find lb <= x <= ub, complementary to M x + q")
    _add_files(lcp, "M_FILE", "Q_FILE")
    lcp.add_argument("--lb", help="lower bounds: a file or a number (default: 0)")
    lcp.add_argument("--ub", help="upper bounds: a file or a number (default: inf)")
    _add_program(command("qp", "minimise x'K x / 2 + q'x, within bounds and linear constraints"))
    _add_friction(command("friction", "solve a problem of contact with Coulomb's friction"))
    demo = command(
        "demo", "solve an obstacle problem, two bodies in contact, or the paper's problem"
    )
    demo.add_argument(
        "which", nargs="?", choices=["obstacle", "contact", "paper"], default="obstacle"
    )
    demo.add_argument(
        "--size",
        type=int,
        metavar="N",
        help="about this many unknowns (default: 10^6; 10^5 for contact, 10^7 for paper)",
    )
    _add_solving(demo)

    # argparse takes -inf and -1e3 for flags, unless something comes before the sign.
    words = [f" {word}" if word.startswith("-") and is_number(word) else word for word in argv]
    if words and words[0] in commands.choices:
        arguments = argparse.Namespace(command=words[0])
        return commands.choices[words[0]].parse_intermixed_args(words[1:], arguments)
    return parser.parse_args(words)
