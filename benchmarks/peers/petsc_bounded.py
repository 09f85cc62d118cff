"""PETSc's own solvers for a symmetric LCP, each with CG and GAMG inside."""

from petsc4py import PETSc

NAMES = ("gpcg", "tron", "vinewtonrsls")


def _use_gamg(ksp, rtol):
    ksp.setTolerances(rtol=rtol)
    ksp.getPC().setType("gamg")


def solve(name, M, q, lb, ub, target, inner=1e-2):
    """x and the iteration count, stopping when the projected gradient's norm is `target`.

    `inner` is the relative tolerance of the linear solves.
    """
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
        _use_gamg(solver.getKSP(), inner)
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
    solver.setMaximumIterations(60)
    _use_gamg(solver.getKSP(), inner)
    solver.solve(x)
    return x, solver.getIterationNumber()
