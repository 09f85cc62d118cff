"""A discretised body, before anyone has chosen how to write it down."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Model(NamedTuple):
    """``M x = load`` plus the forces of contacts and supports, in units that make x near 1.

    Models are cached, so their arrays must not be changed in place.
    """

    M: sparse.csr_array
    load: np.ndarray
    #: The number of each unknown's field, which is a set of unknowns with one unit in one body.
    field: np.ndarray
    #: Whether each unknown is prescribed.
    supported: np.ndarray
    #: The shape in which the supports sink, if they do.
    settlement: np.ndarray
    #: A translation, which strains nothing.
    rigid: np.ndarray
    #: The unknowns of each node that may touch, in a row with the normal one first.
    contacts: np.ndarray
    #: The coordinates of those nodes.
    places: np.ndarray
    #: Whether each unknown is the multiplier of a constraint.
    multiplier: np.ndarray
    symmetric: bool = True
    #: Whether it minimises a convex energy, subject to those constraints.
    convex: bool = True


def scalar_model(
    M: sparse.sparray, load: np.ndarray, points: np.ndarray, supported: np.ndarray
) -> Model:
    """A model with one unknown at each point, which may touch unless it is supported."""
    n = len(load)
    return Model(
        M=sparse.csr_array(M),
        load=load,
        field=np.zeros(n, int),
        supported=supported,
        settlement=-(points[:, 0] ** 2),
        rigid=np.ones(n),
        contacts=np.flatnonzero(~supported)[:, None],
        places=points[~supported],
        multiplier=np.zeros(n, bool),
    )


def with_field(
    model: Model,
    column: sparse.sparray | None,
    row: sparse.sparray | None,
    corner: sparse.sparray | None,
) -> Model:
    """Border the matrix with a further field, which has no load, support or contact.

    If there is no `corner`, the new unknowns are multipliers.
    """
    M = sparse.block_array([[model.M, column], [row, corner]], format="csr")
    added = M.shape[0] - len(model.load)
    return model._replace(
        M=M,
        load=np.pad(model.load, (0, added)),
        field=np.pad(model.field, (0, added), constant_values=model.field.max() + 1),
        supported=np.pad(model.supported, (0, added)),
        settlement=np.pad(model.settlement, (0, added)),
        rigid=np.pad(model.rigid, (0, added)),
        multiplier=np.pad(model.multiplier, (0, added), constant_values=corner is None),
    )


def side_by_side(first: Model, second: Model) -> Model:
    """Two bodies that do not interact, as one model."""
    return Model(
        M=sparse.csr_array(sparse.block_diag([first.M, second.M])),
        load=np.concatenate([first.load, second.load]),
        field=np.concatenate([first.field, second.field + first.field.max() + 1]),
        supported=np.concatenate([first.supported, second.supported]),
        settlement=np.concatenate([first.settlement, second.settlement]),
        rigid=np.concatenate([first.rigid, second.rigid]),
        contacts=np.vstack([first.contacts, second.contacts + len(first.load)]),
        places=np.vstack([first.places, second.places]),
        multiplier=np.concatenate([first.multiplier, second.multiplier]),
        symmetric=first.symmetric and second.symmetric,
        convex=first.convex and second.convex,
    )


def heavier(model: Model, factor: float) -> Model:
    """The same body, with all its loads and motions multiplied."""
    return model._replace(
        load=factor * model.load, settlement=factor * model.settlement, rigid=factor * model.rigid
    )
