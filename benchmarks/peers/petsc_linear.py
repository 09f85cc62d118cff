"""Conjugate gradients from zero, with GAMG or hypre's BoomerAMG, on all of PETSc's ranks."""

from petsc4py import PETSc

from ..problems.distributed import gathered, matrix, stiffness, vector
from ..problems.linear import TOL
from ..problems.systems import System
from ..timing import Job

# Options under this prefix reach the yardstick alone.
PREFIX = "yardstick_"
# The defaults are best in 2D, and in 3D a sparser hierarchy with aggressive coarsening.
SPARSE = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "no_CF": True}
SPARSE |= {"relax_type_down": "l1-Gauss-Seidel", "relax_type_up": "backward-l1-Gauss-Seidel"}
SETTINGS = {"default": {}, "sparse": SPARSE, "aggressive": {**SPARSE, "agg_nl": 1}}


def _solve(H: PETSc.Mat, rhs: PETSc.Vec, preconditioner: str) -> PETSc.Vec:
    x = rhs.duplicate()
    solver = PETSc.KSP().create(H.getComm())
    solver.setOptionsPrefix(PREFIX)
    solver.setOperators(H)
    solver.setType("cg")
    solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    solver.setTolerances(rtol=TOL)
    solver.getPC().setType(preconditioner)
    solver.setFromOptions()
    solver.solve(rhs, x)
    solver.destroy()
    return x


def by_gamg(system: System) -> Job:
    H = stiffness(system.H, system.modes)
    rhs = vector(H, system.rhs)
    return Job(lambda: _solve(H, rhs, "gamg"), lambda x: system.check(gathered(x)))


def by_hypre(system: System, setting: str) -> Job:
    H = matrix(system.H)
    rhs = vector(H, system.rhs)
    database = PETSc.Options(f"{PREFIX}pc_hypre_boomeramg_")

    def run() -> PETSc.Vec:
        for key, value in SETTINGS[setting].items():
            database[key] = value
        x = _solve(H, rhs, "hypre")
        for key in SETTINGS[setting]:
            del database[key]
        return x

    return Job(run, lambda x: system.check(gathered(x)))
