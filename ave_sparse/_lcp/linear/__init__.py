"""Solving with a Jacobian, by factors or by a Krylov method."""
