"""The ``ave-sparse`` command. It exits with 0 if solved, 1 if not, and 2 for bad input."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from .arguments import parse
from .demo import run_demo
from .files import run_files


def _complain(message: str) -> None:
    # A file's name or contents must not break the line, or steer the terminal.
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"ave-sparse: error: {line}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        solved = (run_demo if arguments.command == "demo" else run_files)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, TypeError, ImportError) as error:
        _complain(str(error))
    except MemoryError:
        _complain("there is not enough memory for this problem")
    except KeyboardInterrupt:
        _complain("interrupted")
        return 130
    else:
        return 0 if solved else 1
    return 2
