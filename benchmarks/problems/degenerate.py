"""Nonlinear problems whose Jacobian misleads at zero."""

from functools import partial

import numpy as np
from scipy import sparse

from .linear import TOL
from .nonlinear import Model

diagonal = sparse.diags_array
# Their slopes span many orders of magnitude, so the plain residual is further from the solver's.
_model = partial(Model, tolerance=100 * TOL)


def mains(junctions, seed=0, sign=1):
    """Flows and heads in a tree of pipes with some loops, whose losses have no slope at rest.

    Junction 0 is a reservoir, and half of the others draw nothing. Pipes that close a loop have a
    check valve. `sign` multiplies the balances.
    """
    rng, loops = np.random.default_rng(seed), junctions // 4
    ends = np.r_[np.arange(1, junctions), rng.integers(1, junctions, loops)]
    starts, pipes = rng.integers(np.maximum(ends - 9, 0), ends), len(ends)
    nodes = sparse.eye_array(junctions, format="csr")
    incidence = sparse.csr_array(nodes[ends] - nodes[starts])
    A, supply = incidence[:, 1:], 100.0 * (starts == 0)
    resistance = 10 ** rng.uniform(1, 4, pipes)
    demand = rng.random(junctions - 1) * (np.arange(1, junctions) % 2) / junctions

    def fun(x):
        flow, head = x[:pipes], x[pipes:]
        loss = resistance * flow * abs(flow)
        return np.r_[loss + A @ head - supply, sign * (demand - flow @ A)]

    def jac(x):
        slopes = diagonal(2 * resistance * abs(x[:pipes]))
        return sparse.block_array([[slopes, A], [-sign * A.T, None]], format="csr")

    lb = np.full(pipes + junctions - 1, -np.inf)
    lb[junctions - 1 : pipes] = 0
    return _model(fun, jac, lb)


def _square(cells):
    """Slopes between the inner nodes of a square, zero on its edge, and a round source in it."""
    step = (cells + 1) * diagonal([1.0, -1.0], offsets=[0, -1], shape=(cells + 1, cells))
    same = sparse.eye_array(cells)
    D = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)], format="csr")
    D.eliminate_zeros()
    line = np.linspace(-1, 1, cells + 2)[1:-1]
    return D, (1 - 4 * np.add.outer(line**2, line**2)).ravel()


def seepage(cells):
    """Groundwater, whose flux is the slope of the squared height. Its Jacobian is zero at zero."""
    D, rain = _square(cells)
    K, rain = sparse.csr_array(D.T @ D), np.maximum(rain, -0.3)
    return _model(lambda h: K @ h**2 - rain, lambda h: K @ diagonal(2 * h), 0 * rain)


def dead_core(cells):
    """A reaction of order one half, whose slope is huge at zero."""
    D, source = _square(cells)
    K = sparse.csr_array(D.T @ D)
    return _model(
        lambda c: K @ c + 30 * np.sqrt(c) - np.maximum(source, 0),
        lambda c: K + diagonal(15 / np.sqrt(c + 1e-250)),
        0 * source,
    )


def glacier(cells):
    """A long implicit step of ice, whose flux is its thickness to the fifth times its slope cubed.

    At its margin the slopes of the Jacobian are negative.
    """
    D, snow = _square(cells)
    mean, softness = abs(D) / (2 * (cells + 1)), 1e3

    def fun(h):
        return h - snow + softness * D.T @ ((mean @ h) ** 5 * (D @ h) ** 3)

    def jac(h):
        depth, slope = mean @ h, D @ h
        flux = diagonal(5 * depth**4 * slope**3) @ mean + diagonal(3 * depth**5 * slope**2) @ D
        return sparse.csr_array(sparse.eye_array(len(h)) + softness * D.T @ flux)

    return _model(fun, jac, 0 * snow)
