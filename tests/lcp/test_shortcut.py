"""Tiny dense LCPs, which bypass the driver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import plant_lcp

from ave_sparse import Status, solve_lcp
from ave_sparse._lcp.shortcut import shortcut


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(1, 40), st.booleans(), st.sampled_from("CF"))
def test_it_gives_what_the_driver_would(seed, n, skew, layout):
    G = np.random.default_rng(seed).standard_normal((n, n))
    M = np.array(G @ G.T + 0.1 * np.eye(n) + skew * (G - G.T), order=layout)
    q, bounds, x = plant_lcp(M, seed)
    lb, ub = bounds
    quick, driven = (
        solve_lcp(M, q, bounds=(list(lb), list(ub)), options=options) for options in (None, {})
    )
    assert_allclose(quick.x, x, atol=1e-9)
    assert list(quick) == list(driven)
    for name in ("success", "status", "method", "nit", "nblock"):
        assert quick[name] == driven[name]
    for name in ("x", "jac", "fun", "residual", "history", "active_mask"):
        assert_allclose(quick[name], driven[name], atol=1e-9)
        assert np.asarray(quick[name]).dtype == np.asarray(driven[name]).dtype


def test_it_takes_nearly_all_ordinary_problems():
    rng = np.random.default_rng(0)
    problems = [
        (G @ G.T + 0.1 * np.eye(48), rng.standard_normal(48))
        for G in rng.standard_normal((100, 48, 48))
    ]
    assert sum(shortcut(M, q, None, None) is not None for M, q in problems) >= 98


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", ["diagonal", "off it", "q"])
def test_bad_numbers_still_raise(bad, place):
    M, q = np.eye(3), np.array([-1.0, 1, 1])
    if place == "q":
        q[2] = bad
    else:
        M[2, 2 if place == "diagonal" else 1] = bad
    with pytest.raises(ValueError, match="contains"):
        solve_lcp(M, q)


def test_what_is_in_doubt_goes_to_the_driver():
    assert solve_lcp(np.array([[1.0, -2], [-2, 1]]), -np.ones(2)).status == Status.INFEASIBLE
    assert_allclose(solve_lcp(1e-200 * np.eye(2), np.array([-1e-200, 1e-200])).x, [1, 0])
    assert solve_lcp(np.eye(2), np.ones(2)).nit == 0
