"""Counting products with a blur, as `lsq_linear` and L-BFGS-B fit an image through it."""

import numpy as np
from scipy import optimize

from ave_sparse import lsq_linear

from .least_squares import BOUNDS, Blur

#: The products so far, and the cost.
Trail = list[tuple[int, float]]


def by_ours(blur: Blur) -> Trail:
    """The products so far and the cost, after each iteration."""
    blur.products, trail = 0, []

    def note(x):
        trail.append((blur.products, np.sum((blur.blurred(x) - blur.image) ** 2) / 2))

    result = lsq_linear(blur, blur.image, BOUNDS, callback=note)
    if not (result.success and (result.x >= 0).all()):
        raise AssertionError(result.message)
    note(result.x)
    return trail


def by_lbfgsb(blur: Blur, evaluations: int) -> Trail:
    """The same after each evaluation. It is not let stop while it can gain."""
    blur.products, trail = 0, []

    def cost_and_gradient(x):
        r = blur.matvec(x) - blur.image
        gradient = blur.rmatvec(r)
        trail.append((blur.products, r @ r / 2))
        return r @ r / 2, gradient

    limits = {"ftol": 0, "gtol": 0, "maxfun": evaluations, "maxiter": evaluations}
    settings = {"method": "L-BFGS-B", "bounds": optimize.Bounds(*BOUNDS), "options": limits}
    optimize.minimize(cost_and_gradient, np.zeros(blur.shape[1]), jac=True, **settings)
    return trail


def products_within(trail: Trail, least: float, share: float) -> float:
    return next((count for count, cost in trail if cost <= least * (1 + share)), np.inf)
