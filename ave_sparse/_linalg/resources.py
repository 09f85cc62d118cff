"""What a solve lends to a long factorisation: a way to stop it, and threads."""

from collections.abc import Callable
from typing import NamedTuple

from .._system.parallel import ONE_THREAD, ThreadPool

#: Called every few hundredths of a second of a long job. It raises to end the job.
Check = Callable[[], object]


class Resources(NamedTuple):
    check: Check = bool
    pool: ThreadPool = ONE_THREAD
