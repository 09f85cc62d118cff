"""The comparison of two commits fails on a real regression, and on nothing else."""

import random

import pytest

from benchmarks.tracking.verdict import (
    ALLOCATED,
    FAILURES,
    ITERATIONS,
    MOST_ROUNDS,
    RESIDENT,
    TIME,
    Verdict,
    judge,
)

SAME, SLOWER = (1.0, 1.0), (1.0, 1.5)


@pytest.mark.parametrize(
    ("rounds", "verdict"),
    [
        ([], Verdict.OPEN),
        ([SAME] * 2, Verdict.OPEN),
        ([SAME] * 3, Verdict.PASSED),
        ([(1.0, 0.5)] * 3, Verdict.PASSED),
        ([SLOWER] * 5, Verdict.OPEN),
        ([SLOWER] * 6, Verdict.REGRESSED),
        ([(1.0, 100.0), SAME, SAME], Verdict.OPEN),
        ([(1.0, 100.0), *[SAME] * 4], Verdict.PASSED),
        ([SAME, *[SLOWER] * 7], Verdict.REGRESSED),
        ([SAME, SLOWER] * (MOST_ROUNDS // 2), Verdict.UNCLEAR),
        ([SAME, (1.0, None)], Verdict.BROKEN),
        ([(None, None)], Verdict.BROKEN),
        ([(None, 1.0)], Verdict.NEW),
    ],
)
def test_rounds_go_on_until_one_side_leads(rounds, verdict):
    assert judge(rounds, TIME) is verdict


@pytest.mark.parametrize(
    ("rule", "base", "harmless", "worse"),
    [
        (ITERATIONS, 4, 4, 5),
        (ITERATIONS, 24, 28, 29),
        (ITERATIONS, 0, 0, 1),
        (ALLOCATED, 10e6, 10.5e6, 12e6),
        (ALLOCATED, 5e3, 50e3, 500e3),
        (RESIDENT, 80e6, 90e6, 100e6),
    ],
)
def test_memory_and_iterations_have_some_slack(rule, base, harmless, worse):
    assert judge([(base, harmless)], rule) is Verdict.PASSED
    assert judge([(base, worse)], rule) is Verdict.OPEN
    assert judge([(base, worse)] * 3, rule) is Verdict.REGRESSED


def on_a_drifting_machine(rng, slowdown):
    """The verdict when speed switches by a third, in one turn of five, and jitters by 5%."""
    rounds = []
    slow_spell = rng.random() < 0.5
    while judge(rounds, TIME) is Verdict.OPEN:
        times = []
        for work in 1, slowdown:
            slow_spell ^= rng.random() < 0.2
            times.append(work * (4 / 3 if slow_spell else 1) * rng.uniform(1, 1.05))
        rounds.append(tuple(times))
    return judge(rounds, TIME)


def test_drift_alone_fails_no_case():
    rng = random.Random(0)
    assert not any(on_a_drifting_machine(rng, 1.0) in FAILURES for _ in range(2000))


def test_half_as_slow_again_is_caught_through_the_drift():
    rng = random.Random(0)
    caught = sum(on_a_drifting_machine(rng, 1.5) is Verdict.REGRESSED for _ in range(2000))
    assert caught >= 1980
