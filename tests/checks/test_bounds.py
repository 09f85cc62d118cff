import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds

from ave_sparse import solve_lcp

inf = np.inf


def projected(target, bounds):
    """With M = I, the solution is the target clipped to the bounds."""
    return solve_lcp(np.eye(len(target)), -np.array(target), bounds=bounds).x


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (None, [0, 5, 0.5]),
        ((None, None), [-5, 5, 0.5]),
        ((-1, 2), [-1, 2, 0.5]),
        ([-1, None], [-1, 5, 0.5]),
        (Bounds(-1, 2), [-1, 2, 0.5]),
        (Bounds([-1, 0, 3], [0, 1, 3]), [-1, 1, 3]),
        (([-1, None, 3], [0, None, 3]), [-1, 5, 3]),
        ((np.array([[-1], [0], [3]]), inf), [-1, 5, 3]),
        ([(-1, 0), (None, 1), (3, 3)], [-1, 1, 3]),
        (np.array([[-1, 0], [-inf, 1], [3, 3]]), [-1, 1, 3]),
        (np.array([[-1, -inf, 3], [0, 1, 3]]), [-1, 1, 3]),
    ],
)
def test_every_form_of_bounds(bounds, expected):
    assert_allclose(projected([-5, 5, 0.5], bounds), expected)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("form", [list, tuple, np.array])
def test_a_single_pair_serves_every_variable(form, n):
    assert_allclose(projected([5, -5, 0.25][:n], form([(0, 0.5)])), [0.5, 0, 0.25][:n])
    assert_allclose(projected([5, -5, 0.25][:n], form([(None, 0.5)])), [0.5, -5, 0.25][:n])


def test_two_variables_have_two_unambiguous_forms():
    assert_allclose(projected([9, -9], ([0, 1], [2, 3])), [2, 1])
    assert_allclose(projected([9, -9], [(0, 1), (2, 3)]), [1, 2])


@pytest.mark.parametrize("bounds", [[[0, 1], [2, 3]], ((0, 1), (2, 3)), np.array([[0, 1], [2, 3]])])
def test_other_forms_for_two_variables_point_to_Bounds(bounds):
    with pytest.raises(ValueError, match=r"ambiguous.*Bounds"):
        projected([9, -9], bounds)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (([0, np.nan, 0], 1), "lb is NaN at index 1"),
        ((0, [1, 1, np.nan]), "ub is NaN at index 2"),
        (([0, 0, 2], 1), "lb > ub at index 2"),
        ((inf, inf), r"lb is \+inf"),
        (([0, 0], 1), "lb must have shape"),
        ((0, 1, 2, 3), "has 4 items"),
        ([(0, 1, 2)], "has 1 items"),
        ([([0, 0, 0], [1, 1, 1])], "lb must have shape"),
        ((0, 1j), "ub is complex"),
        (5, "bounds must be"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises((ValueError, TypeError), match=message):
        projected([1, 2, 3], bounds)


def test_the_active_mask_says_which_bound_holds_each_variable():
    result = solve_lcp(np.eye(5), [3, -3, -0.5, 3, -3], bounds=([0] * 5, [1, 1, 1, 0, 0]))
    assert result.active_mask.tolist() == [-1, 1, 0, -1, 1]
