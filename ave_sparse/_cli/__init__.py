"""The ``ave-sparse`` command. It exits with 0 if solved, 1 if not, and 2 for bad input."""

import sys
from collections.abc import Sequence

from .interrupt import INTERRUPTED, end_guard
from .streams import say, usable_streams

_BROKEN_PIPE = 141


def _run(argv: list[str]) -> bool:
    # The package imports this file first of all, to guard its other imports.
    from .arguments import parse
    from .demo import run_demo
    from .files import run_files
    from .report import load_matplotlib

    try:
        arguments = parse(argv)
        if arguments.plot:
            load_matplotlib(arguments.plot)
        end_guard()
        return run_demo(arguments) if arguments.command == "demo" else run_files(arguments)
    finally:
        sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    with usable_streams():
        try:
            return 0 if _run(list(sys.argv[1:] if argv is None else argv)) else 1
        except BrokenPipeError:
            return _BROKEN_PIPE
        except OSError as error:
            fault = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except (ValueError, TypeError, ImportError) as error:
            fault = str(error)
        except MemoryError:
            fault = "there is not enough memory for this problem"
        except KeyboardInterrupt:
            say("error: interrupted")
            return INTERRUPTED
        say(f"error: {fault}")
        return 2
