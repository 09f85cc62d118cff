"""How long a method may go on before the next one gets its turn."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """A method is left once its recent rate promises no end within so many further `iterations`."""

    iterations: float = math.inf
    #: The iterations over which the rate is taken.
    window: int = 1
    #: Whether it may go on however slow it is. This is given the products that it has taken, or
    #: half of those that its rate promises it will still take, if they are fewer.
    persists: Callable[[float], bool] = lambda products: False
    #: Whether it is left as soon as its active set stops settling fast.
    settling: bool = False
    #: The most iterations in all, in place of the method's own limit.
    maxiter: int | None = None


UNLIMITED = Budget()
