"""The estimated error of an answer to an AVE or an LCP.

With the bounds that hold x left as they are, the problem is linear, and one more Newton step dx is
the error of x. `candidate` poses that step, `rows` and `forces` measure it with no unit, and
`estimate` decides how carefully it must be solved for.

Source: Deuflhard, Newton Methods for Nonlinear Problems (2004), section 2.1.
"""

from .candidate import Candidate
from .estimate import Correction, Look, estimate, size_of

__all__ = ["Candidate", "Correction", "Look", "estimate", "size_of"]
