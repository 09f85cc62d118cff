"""The suite refuses wrong answers, and its record of iterations matches its cases."""

import json

import pytest

from ave_sparse import gallery
from benchmarks.suite import default
from benchmarks.suite.catalogue import groups
from benchmarks.tracking.iterations import RECORD, complaints

GROUPS = groups()


@pytest.mark.parametrize(
    ("title", "name", "n"),
    [
        ("default.AVE", "membrane_ave", 100),
        ("default.LCP", "dome", 100),
        ("programs.Programs", "two_bodies", 200),
        ("programs.Programs", "linear", 100),
        ("friction.Friction", "ramp", 100),
        ("friction.Friction", "beads_local", 100),
        ("nonlinear.Nonlinear", "bratu", 100),
        ("least_squares.LeastSquares", "smoothing", 100),
        ("small.Small", "lcp", 12),
        *[("warm.Warm", name, 1000) for name in GROUPS["warm.Warm"].cases],
    ],
)
def test_an_answer_that_is_off_by_a_hundredth_is_refused(title, name, n):
    benchmark = GROUPS[title]()
    benchmark.setup(n, name)
    benchmark.time_solve(n, name)
    benchmark.job.check(benchmark.answer)
    last = benchmark.answer[-1] if isinstance(benchmark.answer, list) else benchmark.answer
    last.x = 1.01 * last.x
    if "forces" in last:
        last.forces = 1.01 * last.forces
    with pytest.raises(AssertionError):
        benchmark.teardown(n, name)


def test_a_commit_that_lacks_a_function_skips_its_cases(monkeypatch):
    monkeypatch.delattr("ave_sparse.solve_contact")
    with pytest.raises(NotImplementedError):
        GROUPS["friction.Friction"]().setup(1000, "ramp")


def test_the_suite_has_every_family():
    assert default.FAMILIES == gallery.FAMILIES


def test_every_case_is_compared_at_a_size_that_it_runs_at():
    for group in GROUPS.values():
        for name, case in group.cases.items():
            assert case.compared in (None, *(n for n in group.sizes if n <= case.largest)), name


def test_every_case_has_iterations_on_record():
    recorded = {key.rpartition(" ")[0] for key in json.loads(RECORD.read_text())}
    assert recorded == {f"{title} {name}" for title, g in GROUPS.items() for name in g.cases}


def test_the_gate_names_counts_that_grew_and_cases_that_came_or_went():
    recorded = {"fewer": 9, "a sixth more": 12, "grown": 12, "gone": 1}
    counts = {"fewer": 2, "a sixth more": 14, "grown": 15, "new": 1}
    assert [line.split()[0] for line in complaints(recorded, counts)] == ["gone", "grown", "new"]
