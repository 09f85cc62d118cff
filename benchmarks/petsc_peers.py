"""PETSc's own solvers for a symmetric LCP, each with CG and GAMG inside."""

from petsc4py import PETSc

NAMES = ("gpcg", "tron", "vinewtonrsls")


def _use_gamg(ksp):
    ksp.setTolerances(rtol=1e-2)  # Inexact steps are faster than PETSc's default of 1e-5.
    ksp.getPC().setType("gamg")


def solve(name, M, q, lb, ub, target):
    """x and the iteration count, stopping when the projected gradient's norm is `target`."""
    x = q.duplicate()
    x.pointwiseMax(lb, x)
    if name == "vinewtonrsls":
        solver = PETSc.SNES().create(M.getComm())
        solver.setType(name)
        solver.setFunction(lambda snes, x, w: M.multAdd(x, q, w), q.duplicate())
        solver.setJacobian(lambda *unchanged: None, M)
        solver.setTolerances(atol=target, rtol=0, stol=0, max_it=1000)
        solver.getKSP().setType("cg")
        solver.getLineSearch().setType("basic")
        _use_gamg(solver.getKSP())
        solver.setVariableBounds(lb, ub)
        solver.solve(None, x)
        return x, solver.getIterationNumber()

    def objective(tao, x, w):
        M.multAdd(x, q, w)
        return (x.dot(w) + x.dot(q)) / 2

    solver = PETSc.TAO().create(M.getComm())
    solver.setType(name)
    solver.setObjectiveGradient(objective, q.duplicate())
    solver.setHessian(lambda *unchanged: None, M)
    solver.setVariableBounds(lb, ub)
    solver.setTolerances(gatol=target, grtol=0, gttol=0)
    solver.setMaximumIterations(1000)
    _use_gamg(solver.getKSP())
    solver.solve(x)
    return x, solver.getIterationNumber()
