"""A plate whose unknowns are its moments and its deflections."""

import numpy as np
from scipy import sparse

from ave_sparse import gallery


def mixed_plate(m: int) -> gallery.LCP:
    """A hinged square plate on an m by m grid, pressed on an uneven floor."""
    curvature = gallery.dome(m).M
    M = sparse.block_array([[sparse.eye_array(m * m), -curvature], [curvature, None]], format="csr")
    x, y = (1 + np.indices((m, m)).reshape(2, -1)) / (m + 1)
    # With no floor, the middle would sag by 0.004.
    floor = -1e-3 * (1 + 0.3 * np.sin(5 * x) * np.cos(3 * y))
    lb = np.append(np.full(m * m, -np.inf), floor)
    return gallery.LCP(M, np.repeat([0.0, (m + 1.0) ** -4], m * m), lb, np.full(2 * m * m, np.inf))
