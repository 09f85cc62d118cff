"""A K with pressures, multipliers, other fields or penalties, as assemblers write them."""

import numpy as np
import pytest
from friction_cases import assert_is_right, chain, planted_on
from scipy import sparse

from ave_sparse import Status, gallery, solve_contact

MOTIONS, OTHERS = 120, 30


def coupled(kind, rng):
    """The blocks of K, for motions and then one more field."""
    B = sparse.kron(sparse.eye_array(OTHERS), [[1.0, -0.5, 0.7, -1.2]], format="csr")
    B = sparse.hstack([0 * B[:, :20], B[:, 20:]], format="csr") + sparse.eye_array(
        OTHERS, MOTIONS, k=40
    )
    corner = {
        "multipliers": 0 * chain(OTHERS),
        "dusty diagonal": sparse.diags_array(1e-17 * rng.standard_normal(OTHERS)),
        "slight compliance": -1e-7 * chain(OTHERS),
        "compliance": -chain(OTHERS),
        "one way": chain(OTHERS),
    }[kind]
    return [[chain(MOTIONS), B.T], [None if kind == "one way" else B, corner]]


def with_dust(K, rng):
    noise = sparse.random_array(K.shape, density=0.02, rng=rng)
    return K + 1e-17 * sparse.triu(noise, 1) + 1e-17 * sparse.triu(noise, 1).T


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind", ["multipliers", "dusty diagonal", "slight compliance", "compliance", "one way"]
)
def test_a_second_field_is_solved_in_any_units_and_with_either_sign(kind, seed):
    rng = np.random.default_rng(seed)
    K = sparse.block_array(coupled(kind, rng), format="csr")
    if seed % 2:
        K = with_dust(K, rng)
    x = rng.standard_normal(MOTIONS + OTHERS)
    problem, forces = planted_on(rng, K, x, np.arange(16))
    columns, rows = 10 ** rng.uniform(-9, 9, (2, 2)).repeat([MOTIONS, OTHERS], axis=1)
    rows[MOTIONS:] *= (-1) ** (seed // 2)
    K = sparse.diags_array(rows) @ K @ sparse.diags_array(columns)
    result = solve_contact(
        **problem | {"K": K, "f": rows * problem["f"], "w": problem["w"] / columns[0]}
    )
    fields = zip(np.split(columns * result.x, [MOTIONS]), np.split(x, [MOTIONS]), strict=True)
    assert_is_right(result, (result.forces / rows[0], forces), *fields)


def test_a_constraint_may_be_given_twice():
    rng = np.random.default_rng(0)
    (A, _), (B, _) = coupled("multipliers", rng)
    B = sparse.vstack([B, B])
    x = rng.standard_normal(MOTIONS + 2 * OTHERS)
    problem, forces = planted_on(rng, sparse.block_array([[A, B.T], [B, None]]), x, np.arange(16))
    result = solve_contact(**problem)
    assert_is_right(result, (result.forces, forces), (result.x[:MOTIONS], x[:MOTIONS]))


@pytest.mark.parametrize(("slope", "status"), [(0.9, Status.CONVERGED), (1.1, Status.INFEASIBLE)])
def test_a_body_with_a_multiplier_is_held_up_to_its_angle(slope, status):
    p = gallery.ramp(6, slope=slope)
    rod = sparse.csr_array(p.K[[40]] / 1e11)  # It is zero for every rigid motion.
    K = sparse.block_array([[p.K, rod.T], [rod, None]])
    H = sparse.hstack([p.H, np.zeros((len(p.w), 1))])
    assert solve_contact(K, np.append(p.f, 0), H, p.w, p.mu, dim=2).status == status


@pytest.mark.parametrize("penalty", [1e12, 1e30])
@pytest.mark.parametrize("held", [[30, 31], [1], [0, 1], [0, 1, 2, 3, 50]])
@pytest.mark.parametrize("seed", range(3))
def test_a_penalty_may_hold_any_unknown(seed, held, penalty):
    """The first two contacts are open, so their forces do not hang on a support's rounding."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(MOTIONS)
    problem, forces = planted_on(rng, chain(MOTIONS), x, np.arange(4, 20))
    springs = penalty * np.isin(np.arange(MOTIONS), held)
    K, f = problem["K"] + sparse.diags_array(springs), problem["f"] + springs * x
    H = sparse.vstack([sparse.eye_array(4, MOTIONS), problem["H"]])
    w, mu = np.append([5, 1, 5, 1], problem["w"]), np.append([0.2, 0.2], problem["mu"])
    result = solve_contact(K, f, H, w, mu, dim=2)
    assert_is_right(result, (result.x, x), (result.forces, np.append(np.zeros(4), forces)))


def test_a_node_that_a_penalty_drags_along_the_floor_has_its_friction():
    K = chain(MOTIONS) + sparse.diags_array(1e30 * (np.arange(MOTIONS) < 2))
    f = np.zeros(MOTIONS)
    f[1] = -1e30  # Its neighbour, the normal, is held at zero and so pulled down by a force of 1.
    result = solve_contact(K, f, sparse.eye_array(2, MOTIONS), [0, 0], 0.3, dim=2)
    assert_is_right(result, (result.forces, np.array([1, 0.3])))
