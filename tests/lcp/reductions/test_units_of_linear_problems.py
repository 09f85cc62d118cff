"""Planted problems of every kind, with rows, columns, load and objective in other units."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.planted import ave, lcp, nonlinear, program


@pytest.mark.parametrize("family", [ave, lcp, program], ids=["ave", "lcp", "program"])
@settings(max_examples=120)
@given(seed=st.integers(0, 2**32), reach=st.sampled_from([0, 7, 20, 40]))
def test_no_units_give_a_false_claim(family, seed, reach):
    """A verdict is "right" for the planted answer, or the planted cause of there being none."""
    assert family.trial(seed, reach).verdict in ("right", "unsolved")


@pytest.mark.parametrize("family", [ave, lcp, program], ids=["ave", "lcp", "program"])
@pytest.mark.parametrize("reach", [0, 40])
def test_nearly_all_are_solved_in_any_units(family, reach):
    verdicts = [family.trial(seed, reach).verdict for seed in range(9000, 9100)]
    assert verdicts.count("right") >= 95
    assert set(verdicts) <= {"right", "unsolved"}


DRAWS = {
    "a far limit is no unit": (program, 1376),
    "nor is a far bound": (lcp, 412),
    "nor is a penalty": (program, 101143),
    "nor is one in a linear program": (program, 204641),
    "a load on a penalty": (program, 102675),
    "multipliers that move a penalty": (program, 205892),
    "a near bound overstepped": (program, 101077),
    "x on far bounds": (lcp, 201559),
    "x far away beside a penalty": (lcp, 302638),
    "a spring apart from the rest": (program, 403956),
    "more regularisation than there is": (nonlinear, 404203),
    "noise in a proof": (program, 132),
    "the same in an AVE": (ave, 360),
    "a runaway that its softer side would hide": (ave, 1400784),
    "an empty row in a proof": (program, 104031),
}


@pytest.mark.parametrize("name", DRAWS)
def test_draws_that_need_care(name):
    family, seed = DRAWS[name]
    assert family.trial(seed).verdict == "right"
