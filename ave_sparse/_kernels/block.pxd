# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
# The exact solve of one 2 x 2 block. Each case assumes a sign, or a bound, for both variables,
# solves the linear equations that remain, and reports how far the result is from what it assumed.

from libc.math cimport INFINITY, NAN, fabs

from .term cimport clip

cdef struct Variable:
    double x         # the present value
    double g         # (A x - b) in its row
    double diagonal
    double coupling  # its row's entry in the other variable's column
    double lo
    double hi

cdef struct Answer:
    double first
    double second
    double error     # in the units of the residual; infinite for a singular case

# The matrix ((uu, -uv), (-vu, vv)).
cdef struct Inverse:
    double uu
    double uv
    double vu
    double vv

cdef enum:
    FREE = 0
    LOWER = 1
    UPPER = 2


cdef inline Variable nobody(bint boxed) noexcept nogil:
    """Return the partner of a variable that goes alone: uncoupled, and already solved."""
    if boxed:
        return Variable(0, 0, 1, 0, -INFINITY, INFINITY)
    return Variable(0, 0, 1, 0, 0, 0)


cdef inline Answer free_case(Variable u, Variable v) noexcept nogil:
    """Return the solution with no separable term.

    It is found as a change to x, so that repeated sweeps refine an ill-conditioned block.
    """
    cdef double det = u.diagonal * v.diagonal - u.coupling * v.coupling, inverse
    if not fabs(det) > 1e-15 * fabs(u.diagonal * v.diagonal):
        return Answer(u.x, v.x, INFINITY)
    inverse = 1 / det
    return Answer(
        u.x - (v.diagonal * u.g - u.coupling * v.g) * inverse,
        v.x - (u.diagonal * v.g - v.coupling * u.g) * inverse,
        0,
    )


cdef inline Answer linear_case(Variable u, Variable v, double su, double sv) noexcept nogil:
    """Solve as if the separable terms were su * x and sv * x."""
    u.diagonal = u.diagonal + su
    u.g = u.g + su * u.x
    v.diagonal = v.diagonal + sv
    v.g = v.g + sv * v.x
    return free_case(u, v)


cdef inline Answer sign_case(Variable u, Variable v, bint u_below, bint v_below) noexcept nogil:
    """Solve as if each variable were below zero, or were not."""
    cdef Answer y = linear_case(u, v, u.lo if u_below else u.hi, v.lo if v_below else v.hi)
    if (y.first < 0) != u_below:
        y.error += fabs(y.first * (u.hi - u.lo))
    if (y.second < 0) != v_below:
        y.error += fabs(y.second * (v.hi - v.lo))
    return y


cdef inline double bound_error(Variable u, int side, double y, double w) noexcept nogil:
    """Return how far a value y, with the force w, is from being on this side."""
    if side == FREE:
        return fabs(u.diagonal * (y - clip(y, u.lo, u.hi)))
    if u.lo == u.hi or (w >= 0 if side == LOWER else w <= 0):
        return 0
    return fabs(w)


cdef inline Answer bound_case(Variable u, Variable v, int u_side, int v_side) noexcept nogil:
    """Solve as if each variable were free, or at its lower or its upper bound."""
    cdef Answer y
    cdef double du, dv
    if u_side == FREE and v_side == FREE:
        y = free_case(u, v)
        if not (u.lo <= y.first <= u.hi and v.lo <= y.second <= v.hi):
            y.error += 1e-300 + bound_error(u, FREE, y.first, 0) + bound_error(v, FREE, y.second, 0)
        return y
    y.first = u.lo if u_side == LOWER else u.hi
    y.second = v.lo if v_side == LOWER else v.hi
    if u_side == FREE:
        y.first = u.x - (u.g + u.coupling * (y.second - v.x)) / u.diagonal
    elif v_side == FREE:
        y.second = v.x - (v.g + v.coupling * (y.first - u.x)) / v.diagonal
    du, dv = y.first - u.x, y.second - v.x
    if not fabs(du) + fabs(dv) < INFINITY:
        return Answer(u.x, v.x, INFINITY)
    y.error = bound_error(u, u_side, y.first, u.g + u.diagonal * du + u.coupling * dv)
    y.error += bound_error(v, v_side, y.second, v.g + v.diagonal * dv + v.coupling * du)
    return y


cdef inline int side_of(Variable u) noexcept nogil:
    return LOWER if u.x <= u.lo else UPPER if u.x >= u.hi else FREE


cdef inline bint held(Variable u) noexcept nogil:
    """Return whether the variable's force presses it against a bound."""
    return (u.x == u.lo and u.g >= 0) or (u.x == u.hi and u.g <= 0)


cdef inline double present_slope(Variable u) noexcept nogil:
    return u.lo if u.x < 0 else u.hi


cdef inline Inverse present_inverse(Variable u, Variable v, bint boxed, double omega) noexcept nogil:
    """Return omega times the block's inverse at the present signs, or NaN. It needs no g."""
    cdef double a = u.diagonal, d = v.diagonal, det, scale
    if not boxed:
        a, d = a + present_slope(u), d + present_slope(v)
    det = a * d - u.coupling * v.coupling
    scale = omega / det if fabs(det) > 1e-15 * fabs(a * d) else NAN
    return Inverse(d * scale, u.coupling * scale, v.coupling * scale, a * scale)


cdef inline bint keeps_slope(Variable u, double y) noexcept nogil:
    """Return whether the variable has the same slope at y as it has now."""
    # A branch on the sign itself would be missed half the time.
    return y * u.x > 0 or (u.lo == u.hi and y == y) or (u.x == 0 and y >= 0)


cdef inline Answer usual_case(Variable u, Variable v, Inverse W, bint boxed) noexcept nogil:
    """Solve as if nothing changed sign, or reached or left a bound, which nearly always holds."""
    cdef Answer y
    cdef bint holds
    if not boxed:
        u.g, v.g = u.g + present_slope(u) * u.x, v.g + present_slope(v) * v.x
    elif held(u) and held(v):
        return Answer(u.x, v.x, 0)
    y.first, y.second = u.x - (W.uu * u.g - W.uv * v.g), v.x - (W.vv * v.g - W.vu * u.g)
    if boxed:
        holds = u.lo <= y.first <= u.hi and v.lo <= y.second <= v.hi
    else:
        holds = keeps_slope(u, y.first) and keeps_slope(v, y.second)
    y.error = 0 if holds else INFINITY
    return y


cdef inline bint is_dominant(Variable u) noexcept nogil:
    return fabs(u.diagonal) > max(fabs(u.lo), fabs(u.hi)) + fabs(u.coupling)


cdef inline Answer next_case(Variable u, Variable v, Answer y) noexcept nogil:
    """Try the signs of y, the failed usual case, if the block surely has just one solution."""
    if is_dominant(u) and is_dominant(v):
        return sign_case(u, v, y.first < 0, y.second < 0)
    return y


cdef inline Answer best_case(Variable u, Variable v, bint boxed) noexcept nogil:
    """Return the first consistent case of the 4 or 9, or else the least violated.

    The case that x is in now goes first, which matters if a block has several solutions.
    """
    cdef Answer best = Answer(u.x, v.x, INFINITY), y
    cdef int present = 3 * side_of(u) + side_of(v) if boxed else 2 * (u.x < 0) + (v.x < 0)
    cdef int k, case
    for k in range(9 if boxed else 4):
        case = present if k == 0 else 0 if k == present else k
        if boxed:
            y = bound_case(u, v, case // 3, case % 3)
        else:
            y = sign_case(u, v, case // 2, case % 2)
        if y.error < best.error:
            best = y
            if y.error == 0:
                break
    if boxed:
        best.first = clip(best.first, u.lo, u.hi)
        best.second = clip(best.second, v.lo, v.hi)
    return best
