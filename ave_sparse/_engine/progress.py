"""The display behind ``disp=True``."""

import math
import shutil
import sys
import time


class Progress:
    """A bar that redraws itself in a terminal or a notebook, and plain lines anywhere else.

    It fills as the logarithm of the residual goes from its start to the tolerance.
    """

    def __init__(self, start: float, tol: float) -> None:
        self.stream, self.start, self.tol = sys.stdout, start, tol
        notebook = type(self.stream).__module__.startswith("ipykernel")
        self.redraws = notebook or bool(getattr(self.stream, "isatty", bool)())
        self.began = time.perf_counter()
        self.shown_at = -math.inf
        self.state: tuple[str, int, float] | None = None
        self.shown: tuple[str, int, float] | None = None

    def update(self, method: str, nit: int, residual: float) -> None:
        self.state = (method, nit, residual)
        waited = time.perf_counter() - self.shown_at
        # A log gets the first iterations, and then ever fewer.
        logged = waited >= 5 or nit <= 20 or nit.bit_count() == 1
        due = waited >= 0.1 if self.redraws else logged
        if due or self.shown is None or method != self.shown[0]:
            self._show(*self.state)

    def tell(self, line: str) -> None:
        """Print a line of its own."""
        self.close()
        self.state = self.shown = None
        print(line, file=self.stream, flush=True)

    def _fraction(self, residual: float) -> float:
        if residual <= self.tol:
            return 1.0
        if not residual < self.start:
            return 0.0
        top = math.log(self.start)
        return (top - math.log(residual)) / (top - math.log(self.tol))

    def _show(self, method: str, nit: int, residual: float) -> None:
        self.shown = self.state
        self.shown_at = time.perf_counter()
        line = f"iteration {nit:<4} residual {residual:8.2e} {self.shown_at - self.began:6.2f} s"
        if not self.redraws:
            print(f"{method:14} {line}", file=self.stream, flush=True)
            return
        columns = shutil.get_terminal_size().columns - 1
        width = min(max(columns - len(line) - len(method) - 9, 0), 30)
        fraction = self._fraction(residual)
        bar = ("#" * int(width * fraction)).ljust(width, "-")
        line = f"{method} [{bar}] {int(100 * fraction):3}% {line}"
        print("\r" + line[:columns].ljust(columns), end="", file=self.stream, flush=True)

    def close(self) -> None:
        if self.state is not None and self.state is not self.shown:
            self._show(*self.state)
        if self.redraws and self.shown is not None:
            print(file=self.stream, flush=True)
