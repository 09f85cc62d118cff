"""The rows that give the gaps at contacts: between the faces of two grids, and between spheres."""

from functools import partial, reduce

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._checks.arrays import Vector
from ._elements import gauss_points


def picking(indices: np.ndarray, n: int) -> sparse.csr_array:
    """Return the matrix that picks these entries from a vector of length n."""
    return sparse.eye_array(n, format="csr")[indices.ravel()]


def _hats(nodes: Vector, points: Vector) -> sparse.csr_array:
    """Evaluate the nodes' hat functions, in a row for each point."""
    left = np.searchsorted(nodes[1:-1], points)
    share = (points - nodes[left]) / np.diff(nodes)[left]
    # A point that lies on a node, but for rounding, belongs to that node alone.
    share = np.where(abs(share - share.round()) < 1e-10, share.round(), share)[:, None]
    return picking(left, len(nodes)) * (1 - share) + picking(left + 1, len(nodes)) * share


def _coupling(slave: Vector, master: Vector, mortar: bool) -> list[sparse.csr_array]:
    """Along one axis, find the weights of the two sides' nodes in each slave node's constraint."""
    if not mortar:
        return [_hats(slave, slave), _hats(master, slave)]
    # Between the nodes of both sides a product of hats is quadratic: two Gauss points are exact.
    cuts = np.unique(np.append(slave, master.clip(slave[0], slave[-1])).round(12))
    lengths = np.diff(cuts)
    points = (cuts[:-1] + lengths * gauss_points(1)).T.ravel()
    tests = _hats(slave, points).T @ sparse.diags_array(lengths.repeat(2) / 2)
    return [tests @ _hats(slave, points), tests @ _hats(master, points)]


def face_weights(upper: list[Vector], lower: list[Vector], mortar: bool) -> list[sparse.csr_array]:
    """Weigh the nodes of two faces that touch, in a row for each node of the upper one.

    The bodies are grids with these axes. A row is the value at its node, or with `mortar` the
    integral against its node's hat function.
    """
    lines = map(partial(_coupling, mortar=mortar), upper[:-1], lower[:-1])
    return [reduce(partial(sparse.kron, format="csr"), side) for side in zip(*lines, strict=True)]


def sphere_contacts(
    sites: np.ndarray, centres: Vector, reach: float, walls: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Vector]:
    """Find the contacts of spheres that lie near the `sites` of a lattice, in a box.

    `walls` has the box's inward normals. Returns each contact's sphere, the other sphere of those
    that have one, which come first, and each contact's unit normal, which points at its sphere.
    """
    first, second = KDTree(centres).query_pairs(reach, output_type="ndarray").T
    distances = walls @ sites.T
    wall, at_wall = np.nonzero(distances == distances.min(axis=1, keepdims=True))
    normals = np.vstack([centres[first] - centres[second], walls[wall]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.append(first, at_wall), second, normals


def block_rows(blocks: Vector, bodies: np.ndarray, count: int) -> sparse.bsr_array:
    """Put each contact's block in the columns of its body, which is one of `count`.

    The rows of the contacts beyond the end of `bodies` stay empty.
    """
    contacts, rows, columns = blocks.shape
    starts = np.arange(contacts + 1, dtype=np.int32).clip(max=len(bodies))
    arrays = blocks[: len(bodies)], bodies.astype(np.int32), starts
    return sparse.bsr_array(arrays, (contacts * rows, count * columns))
