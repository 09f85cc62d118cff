"""The serial solvers in a process that has imported DOLFINx, which loads a METIS of its own."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

pytestmark = pytest.mark.skipif(
    not find_spec("dolfinx") and not os.environ.get("AVE_REQUIRE_DOLFINX"), reason="needs DOLFINx"
)

SOLVE_A_SOLID = """
import sys
import numpy as np
from ave_sparse import gallery, solve_lcp

flags = sys.getdlopenflags()
problem = gallery.punch(9, 3)
result = solve_lcp(problem.M, problem.q, bounds=problem.bounds)
assert result.success
assert "pymetis" in sys.modules, "the solid was too small to be dissected"
assert sys.getdlopenflags() == flags

step = (problem.M @ result.x + problem.q) / problem.M.diagonal()
projected = np.clip(result.x - step, problem.bounds.lb, problem.bounds.ub)
assert abs(projected - result.x).max() <= 1e-6 * abs(result.x).max()
"""


@pytest.mark.parametrize(
    "imports", ["dolfinx", "ave_sparse, dolfinx", "dolfinx, pymetis", "pymetis, dolfinx"]
)
def test_a_solid_is_solved_whatever_was_imported_first(imports):
    settings = {
        "PYTHONPATH": os.pathsep.join(sys.path),
        # Importing DOLFINx starts MPI. One process needs no daemon and no network.
        "OMPI_MCA_ess_singleton_isolated": "1",
        "OMPI_MCA_btl": "self",
    }
    command = [sys.executable, "-c", f"import {imports}\n{SOLVE_A_SOLID}"]
    run = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | settings, timeout=120
    )
    assert run.returncode == 0, run.stderr
