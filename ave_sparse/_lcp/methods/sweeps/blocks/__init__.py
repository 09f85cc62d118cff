"""Which variables are updated together, in what order, and the sweeps that follow that order."""

from .coupled import CoupledSweeper
from .schedule import Schedule, make_schedule, overlapping_schedule
from .sweeps import StoredSweeper, Sweeper, make_sweeper

__all__ = [
    "CoupledSweeper",
    "Schedule",
    "StoredSweeper",
    "Sweeper",
    "make_schedule",
    "make_sweeper",
    "overlapping_schedule",
]
