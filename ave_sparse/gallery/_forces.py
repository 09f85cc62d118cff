"""Contact with the forces as unknowns: ``M x + q`` is the gap that they leave."""

from functools import partial

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Vector
from ._contacts import block_rows, sphere_contacts
from ._types import LCP, bounded, require_size


def _sinking(spectrum: Vector, m: int, pressure: Vector) -> Vector:
    """Convolve the pressure with a patch's influence, padded so that it does not wrap around."""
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
    return bounded(M, gap.ravel())


def grains(m: int, seed: int = 0) -> LCP:
    """One time step of ``m**3`` frictionless spheres, closely packed in an open box.

    x is the impulses. There are more contacts than freedoms, so M is singular.
    """
    require_size(m, "m")
    generator = np.random.default_rng(seed)
    count = m**3
    sites = np.argwhere(np.indices((2 * m, m, m)).sum(axis=0) % 2 == 0)
    centres = sites / np.sqrt(2) + 0.01 * generator.standard_normal(sites.shape)
    walls = np.kron(np.eye(3), [[1], [-1]])[:-1]
    owners, partners, normals = sphere_contacts(sites, centres, 1.15, walls)
    pushes = normals[:, None]
    J = (block_rows(pushes, owners, count) - block_rows(pushes, partners, count)).tocsr()
    lightness = sparse.diags_array(generator.uniform(0.2, 5, count).repeat(3))
    gaps = generator.exponential(0.02, len(owners)) * (generator.random(len(owners)) < 0.5)
    falling = np.tile([0, 0, -0.1], count)
    return bounded((J @ lightness @ J.T).sorted_indices(), gaps + J @ falling)
