import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import by_columns, dominant, plant_ave

from ave_sparse import minimize_ave
from ave_sparse._lcp.methods.sweeps.blocks import make_schedule
from ave_sparse._operators import as_operator


@given(st.integers(1, 40), st.booleans(), st.integers(0, 99), st.booleans())
def test_pairs_cover_each_variable_once_and_a_colour_has_no_coupling(n, symmetric, seed, free):
    A = dominant(n, symmetric, seed)
    schedule = make_schedule(as_operator(by_columns(A) if free else A, "A"), "coloured")
    assert sorted(schedule.pairs[schedule.pairs >= 0]) == list(range(n))
    assert schedule.uncoloured == schedule.count
    for start, stop in schedule.colours:
        block = np.full(n + 1, -1)
        block[schedule.pairs[start:stop]] = np.arange(start, stop)[:, None]
        i, j = (block[index] for index in A.nonzero())
        assert ((i == j) | (i < 0) | (j < 0)).all()


def test_a_variable_is_paired_with_its_strongest_neighbour():
    A = np.array([[9, 1, 5, 0], [1, 9, 0, 4], [5, 0, 9, 1], [0, 4, 1, 9]])
    assert make_schedule(as_operator(A, "A"), "coloured").pairs.tolist() == [[0, 2], [1, 3]]


@pytest.mark.parametrize("form", [np.asarray, by_columns])
def test_more_blocks_than_colours_are_still_all_swept(form):
    A = np.ones((140, 140)) + 200 * np.eye(140)
    b, x = plant_ave(A)
    result = minimize_ave(form(A), b, method="bcd", options={"pairing": "coloured", "workers": 2})
    assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("method", ["bcd", "auto"])
@pytest.mark.parametrize(
    ("pairing", "cause"),
    [
        ("rainbow", "not 'rainbow'"),
        ([[0, 4]], "index 4"),
        ([[-1, 0]], "index -1"),
        ([[0, 1], [1, 2]], "variable 1 more than once"),
        ([[2, 2]], "variable 2 more than once"),
        ([[0.0, 1.0]], "float64"),
        ([0, 1], r"shape \(2,\)"),
        ([[0, 1], [2]], "ragged"),
    ],
)
def test_a_bad_pairing_is_named(pairing, cause, method):
    with pytest.raises((ValueError, TypeError), match=f"pairing.*{cause}"):
        minimize_ave(dominant(4), np.ones(4), method=method, options={"pairing": pairing})
