import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PROGRAMS = HERE / "programs_on_ranks.py"
available = find_spec("petsc4py") and shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(
    not available and not os.environ.get("AVE_REQUIRE_PETSC"), reason="needs petsc4py and mpiexec"
)
needs_dolfinx = pytest.mark.skipif(
    not find_spec("dolfinx") and not os.environ.get("AVE_REQUIRE_DOLFINX"), reason="needs DOLFINx"
)


def on_ranks(count, *arguments):
    settings = {
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(HERE.parent)]),
        "OMP_NUM_THREADS": "1",
        "MPIEXEC_TIMEOUT": "240",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # The same, for Open MPI 5.
        "OMPI_MCA_mpi_yield_when_idle": "1",  # A waiting rank must not take another's core.
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_btl": "self,vader",  # Shared memory: nothing leaves this machine.
    }
    command = ["mpiexec", "-n", str(count), sys.executable, *map(str, arguments)]
    run = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | settings, timeout=270
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout.splitlines()[-1]


@needs_mpi
def test_any_number_of_ranks_agrees_with_the_serial_answer_in_few_iterations():
    runs = [
        json.loads(on_ranks(count, HERE / "on_ranks.py", "iterations")) for count in (1, 2, 3, 4)
    ]
    for name in runs[0]:
        counts = [run[name] for run in runs]
        assert max(counts) <= min(20, 1.5 * min(counts)), (name, counts)


@needs_mpi
@pytest.mark.parametrize(
    ("check", "count"),
    [
        ("awkward_problems", 3),
        ("local_levels", 3),
        ("an_aggregate_of_one_node", 2),
        ("descent", 4),
        ("faults_on_one_rank", 3),
        ("settings_reach_petsc", 2),
        ("penalties", 3),
        ("rescaled_rows_and_columns", 3),
        ("powers_of_two_change_nothing", 3),
        ("the_verdict_of_one_process", 4),
        ("a_load_on_one_rank", 3),
        ("dropped_vectors_are_freed", 2),
        ("a_null_space_keeps_its_constant", 2),
        ("the_hint_to_convert_leaves_the_matrix_alone", 2),
    ],
)
def test_on_several_ranks(check, count):
    assert on_ranks(count, HERE / "on_ranks.py", check) == "null"


@needs_mpi
def test_contact_takes_as_many_iterations_on_any_number_of_ranks():
    runs = [json.loads(on_ranks(count, PROGRAMS, "iterations")) for count in (1, 2, 4)]
    for name in runs[0]:
        counts = [run[name] for run in runs]
        assert max(counts) <= min(20, 1.5 * min(counts)), (name, counts)


@needs_mpi
@pytest.mark.parametrize(
    ("check", "count"),
    [
        ("planted_programs", 1),
        ("planted_programs", 3),
        ("redundant_rows", 3),
        ("any_dealing_of_contacts", 2),
        ("any_dealing_of_contacts", 3),
        ("tied_bodies", 2),
        ("warm_starts_and_callbacks", 2),
        ("units_change_nothing", 3),
        ("programs_without_a_minimum", 1),
        ("programs_without_a_minimum", 3),
        ("faults_on_one_rank", 3),
        ("the_direct_solver_takes_over", 2),
        ("without_a_direct_solver", 2),
        ("the_manual_has_the_route", 1),
    ],
)
def test_programs_on_several_ranks(check, count):
    assert on_ranks(count, PROGRAMS, check) == "null"


@needs_mpi
@pytest.mark.parametrize(
    ("check", "count"),
    [
        ("planted_solids", 1),
        ("planted_solids", 3),
        ("small_problems_on_any_ranks", 3),
        ("a_light_body_is_judged_by_itself", 3),
        ("warm_starts_and_callbacks", 2),
        ("faults_on_one_rank", 2),
    ],
)
def test_friction_on_several_ranks(check, count):
    assert on_ranks(count, HERE / "friction_on_ranks.py", check) == "null"


@needs_mpi
@pytest.mark.parametrize(
    ("heading", "count"),
    [
        ("An example", 2),
        pytest.param("With FEniCSx", 1, marks=needs_dolfinx),
        pytest.param("With FEniCSx", 2, marks=needs_dolfinx),
        pytest.param("Two bodies in contact", 2, marks=needs_dolfinx),
    ],
)
def test_the_manuals_examples(heading, count, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # Where DOLFINx compiles its forms.
    section = (ROOT / "docs" / "distributed.md").read_text("utf-8").partition(f"## {heading}")[2]
    (tmp_path / "example.py").write_text(re.search(r"```python\n(.*?)```", section, re.S)[1])
    assert "Converged" in on_ranks(count, tmp_path / "example.py")


def test_without_petsc4py_the_import_says_how_to_install_it():
    code = "import sys; sys.modules['petsc4py'] = None; import ave_sparse.petsc"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install --no-build-isolation petsc4py" in run.stderr
