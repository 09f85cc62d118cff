"""The default call against hypre's BoomerAMG, which is told the signs or the contact set.

Run ``python -m benchmarks.hypre``, with a petsc4py that has hypre, as Debian's does.
"""

from functools import partial

from petsc4py import PETSc
from threadpoolctl import threadpool_limits

from . import yardstick
from .distribute import matrix, vector
from .suite import cases
from .timing import geometric_mean, print_heading, print_row, side_by_side

PREFIX = "yardstick_"
# The defaults are best in 2D, and in 3D a sparser hierarchy with aggressive coarsening.
SPARSE = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "no_CF": True}
SPARSE |= {"relax_type_down": "l1-Gauss-Seidel", "relax_type_up": "backward-l1-Gauss-Seidel"}
SETTINGS = {"default": {}, "sparse": SPARSE, "aggressive": {**SPARSE, "agg_nl": 1}}


def solve(H, rhs, settings):
    """By conjugate gradients from zero, set-up included."""
    database = PETSc.Options(f"{PREFIX}pc_hypre_boomeramg_")
    for key, value in settings.items():
        database[key] = value
    solver, x = PETSc.KSP().create(H.getComm()), rhs.duplicate()
    solver.setOptionsPrefix(PREFIX)
    solver.setOperators(H)
    solver.setType("cg")
    solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    solver.setTolerances(rtol=cases.TOL)
    solver.getPC().setType("hypre")
    solver.setFromOptions()
    solver.solve(rhs, x)
    solver.destroy()
    for key in settings:
        del database[key]
    return x


def measure(problem):
    """Our seconds, and then hypre's with each setting."""
    system = yardstick.told_the_answer(problem, cases.solve(problem).x)
    H = matrix(system[0].sorted_indices())
    runs = [(partial(cases.solve, problem), lambda result: cases.check(problem, result.x))]
    for settings in SETTINGS.values():
        run = partial(solve, H, vector(H, system[1]), settings)
        runs.append((run, lambda x: yardstick.check_linear(system, x.array)))
    return side_by_side(*runs)


def main():
    print_heading("Problem", "Ratio", "Seconds", "hypre's best setting")
    ratios = []
    for name, (make, solver) in yardstick.CASES.items():
        if solver != "pyamg, CG" or name.startswith("signorini"):
            continue
        ours, *theirs = measure(make())
        least, setting = min(zip(theirs, SETTINGS, strict=True))
        ratios.append(ours / least)
        print_row(f"`{name}`", f"{ratios[-1]:.2f}", f"{ours:.2f}", setting)
    print(f"geometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
