"""The one test for success, whatever the kind of problem. docs/residual.md states it in words.

A small residual does not bound the error, so an answer must show both to be small. Each kind of
problem supplies the two numbers, and nothing else decides.
"""


def is_success(residual: float, error: float, tol: float) -> bool:
    return least_tolerance(residual, error) <= tol


def least_tolerance(residual: float, error: float) -> float:
    """The residual must be at most tol, and the estimated error at most its square root."""
    if not error < 1:  # No digit is right, or there is no estimate.
        return max(residual, 1.0)
    return max(residual, error * error)


def allowed_error(tol: float) -> float:
    return tol**0.5
