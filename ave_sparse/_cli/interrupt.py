"""Ctrl-C while the command is still importing.

Python imports the package, and so NumPy and SciPy, before any line of the command runs. A
KeyboardInterrupt there has nobody to catch it, and an extension module may turn it into an
ImportError. Nothing is written yet, so the command can leave at once.
"""

import os
import signal
import sys

INTERRUPTED = 128 + signal.SIGINT


def _leave(*_: object) -> None:
    try:
        os.write(2, b"ave-sparse: error: interrupted\n")
    finally:
        os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    program = sys.argv[0] if getattr(sys, "argv", None) else ""
    if program == "-m":  # Python is still looking for the module, which precedes the arguments.
        module = sys.orig_argv[-len(sys.argv) :][:1]
        return module in (["ave_sparse"], ["-mave_sparse"])
    return os.path.basename(program) in ("ave-sparse", "ave-sparse.exe")


def guard_imports() -> None:
    """Leave quietly on Ctrl-C. A program that imports the package keeps its own handler."""
    if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)


def end_guard() -> None:
    """Have Ctrl-C raise again, so that a file being written is cleared away."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)
