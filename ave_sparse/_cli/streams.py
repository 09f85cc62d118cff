"""Standard output and standard error, which may be closed, full, or have lost their reader."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress


def say(message: str) -> None:
    """Print one line on standard error, if anyone is there to read it."""
    # A file's name or contents must not break the line, or steer the terminal.
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    with suppress(OSError):
        print(f"ave-sparse: {line}", file=sys.stderr)


@contextmanager
def usable_streams() -> Iterator[None]:
    """Stand in for a closed stream, and leave nothing for Python to fail to flush as it exits."""
    with ExitStack() as stack:
        for stream, redirect in (sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr):
            if stream is None or stream.closed:
                stack.enter_context(redirect(stack.enter_context(open(os.devnull, "w"))))
        try:
            yield
        finally:
            for stream in sys.stdout, sys.stderr:
                try:
                    stream.flush()
                except OSError:
                    with open(os.devnull, "w") as nowhere:
                        os.dup2(nowhere.fileno(), stream.fileno())
