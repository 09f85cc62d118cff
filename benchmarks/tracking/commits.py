"""Two commits, built by asv and held ready side by side, so that they can take turns quickly.

``asv continuous`` reinstalls the package between turns, so a turn is the whole suite, and the
machine's speed changes within it. This module is the only one that uses asv's Python interface.
"""

import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from asv import runner
from asv.benchmarks import Benchmarks
from asv.config import Config
from asv.environment import get_environments
from asv.repo import get_repo

# A turn takes the best of two to ten runs, in about a twentieth of a second. The first is cold.
SAMPLING = {"repeat": (2, 10, 0.05)}
# In seconds. A compared solve takes a fraction of one, so one that takes this long has hung.
TIMEOUT = 60


class Item(NamedTuple):
    """One measure of one case."""

    group: str
    n: int
    case: str
    measure: str

    def __str__(self) -> str:
        return f"{self.group}.{self.measure}({self.n}, {self.case!r})"


class Workshop:
    """asv's environment, in which every commit is built and run with the same dependencies."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.config = Config.load()
        self.repository = get_repo(self.config)
        (self.environment,) = get_environments(self.config, None)
        self.environment.create()

    def _evaluate(self, module: str, expression: str) -> Any:
        """The value of an expression in the environment, with the suite's folder on its path."""
        parent = str(Path(self.config.benchmark_dir).resolve().parent)
        code = (
            f"import json, sys; sys.path.append({parent!r}); "
            f"import {module}; print(json.dumps({expression}))"
        )
        return json.loads(self.environment.run(["-c", code], cwd=self.scratch, dots=False))

    def build(self, commit: str, name: str) -> Path:
        """Install a commit, and return a folder with a copy that the next one will not replace."""
        self.environment.install_project(self.config, self.repository, commit)
        installed = Path(self._evaluate("ave_sparse", "ave_sparse.__path__[0]"))
        shutil.copytree(installed, self.scratch / name / installed.name)
        return self.scratch / name

    def discover(self, commit: str) -> list[tuple[str, int, str]]:
        """Load the suite under a commit, and return the group, n and name of each compared case."""
        self.benchmarks = Benchmarks.discover(
            self.config, self.repository, [self.environment], [commit]
        )
        return self._evaluate("suite.catalogue", "suite.catalogue.compared()")

    @contextmanager
    def server(self, build: Path) -> Iterator[runner.Spawner]:
        """A process that has imported a build, and forks for each measurement."""
        os.environ["AVE_BENCH_BUILD"] = str(build)
        try:
            spawner = runner.get_spawner(self.environment, self.config.benchmark_dir, "forkserver")
        finally:
            del os.environ["AVE_BENCH_BUILD"]
        with closing(spawner):
            spawner.preimport()
            yield spawner

    def measure(self, server: runner.Spawner, item: Item) -> tuple[float | None, str]:
        """The value, which is None for a failure or a skip, and what the benchmark printed."""
        benchmark = self.benchmarks[f"{item.group}.{item.measure}"] | {"timeout": TIMEOUT}
        index = list(product(*benchmark["params"])).index((repr(item.n), repr(item.case)))
        outcome = runner.run_benchmark(
            benchmark, server, profile=False, selected_idx=[index], extra_params=SAMPLING
        )
        samples = outcome.samples[index]
        value = min(samples) if samples else outcome.result[index]
        if value is None or math.isnan(value):
            return None, outcome.stderr
        return value, outcome.stderr
