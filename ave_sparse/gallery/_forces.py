"""Contact with the forces as unknowns: ``M x + q`` is the gap that they leave."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree

from .._checks.arrays import Vector
from ._grids import above
from ._types import LCP, require_size


def _sinking(spectrum: Vector, m: int, pressure: Vector) -> Vector:
    """A convolution, padded so that it does not wrap around."""
    padded = (2 * m, 2 * m)
    return fft.irfft2(spectrum * fft.rfft2(pressure.reshape(m, m), padded), padded)[:m, :m].ravel()


def rough_surface(m: int, seed: int = 0) -> LCP:
    """A self-affine surface of `m` by `m` patches, pressed on an elastic half-space.

    x is the pressure. M is dense, and is a ``LinearOperator`` that multiplies by FFT.
    """
    require_size(m, "m", 8)
    waves = np.hypot(fft.fftfreq(m, 1 / m)[:, None], fft.rfftfreq(m, 1 / m))
    band = (waves >= 4) & (waves <= max(m / 8, 4))
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(waves.shape))
    height = fft.irfft2(band * phases / np.maximum(waves, 1) ** 1.8, (m, m))
    gap = (height.max() - height) / height.std() - 6
    # Love's solution for a patch: the integral of 1 / r, from its primitive at the corners.
    x = np.arange(-m, m + 1)[:, None] - 0.5
    half = x * np.arcsinh(x.T / abs(x))
    influence = np.diff(np.diff(half + half.T, axis=0), axis=1) / m
    product = partial(_sinking, fft.rfft2(fft.ifftshift(influence)).real, m)
    M = LinearOperator((m * m, m * m), product, product, dtype=float)
    return above(M, gap.ravel(), np.zeros(m * m))


def _pushes(spheres: np.ndarray, normals: Vector, count: int) -> sparse.csr_array:
    """A row for each contact, with its normal in the three columns of its sphere."""
    columns = (3 * spheres[:, None] + np.arange(3)).ravel().astype(np.int32)
    starts = np.arange(0, len(columns) + 1, 3, dtype=np.int32)
    return sparse.csr_array((normals.ravel(), columns, starts), shape=(len(spheres), 3 * count))


def grains(m: int, seed: int = 0) -> LCP:
    """One time step of ``m**3`` frictionless spheres, closely packed in an open box.

    x is the impulses. There are more contacts than freedoms, so M is singular.
    """
    require_size(m, "m")
    generator, count = np.random.default_rng(seed), m**3
    sites = np.argwhere(np.indices((2 * m, m, m)).sum(axis=0) % 2 == 0)
    centres = sites / np.sqrt(2) + 0.01 * generator.standard_normal(sites.shape)
    one, other = KDTree(centres).query_pairs(1.15, output_type="ndarray").T
    apart = centres[one] - centres[other]
    normals = apart / np.linalg.norm(apart, axis=1, keepdims=True)
    rows = [_pushes(one, normals, count) - _pushes(other, normals, count)]
    for inwards in (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1):
        distance = sites @ inwards
        at_wall = np.flatnonzero(distance == distance.min())
        rows.append(_pushes(at_wall, np.full((len(at_wall), 3), inwards, float), count))
    J = sparse.vstack(rows, format="csr")
    lightness = sparse.diags_array(generator.uniform(0.2, 5, count).repeat(3))
    gaps = generator.exponential(0.02, J.shape[0]) * (generator.random(J.shape[0]) < 0.5)
    falling = np.tile([0, 0, -0.1], count)
    return above((J @ lightness @ J.T).sorted_indices(), gaps + J @ falling, np.zeros(len(gaps)))
