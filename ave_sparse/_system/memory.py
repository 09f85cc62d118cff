"""How much more memory this process may take, by the tightest limit that is set on it."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Where /proc and /sys are found.
_ROOT = Path("/")
# For each version of cgroups: its controller in /proc/self/cgroup, its usual mount, a limit, the
# usage, and the prefix of its statistics. Past `memory.high` a process is throttled to a crawl.
_CGROUP_LIMITS = (
    ("", "sys/fs/cgroup", "memory.max", "memory.current", ""),
    ("", "sys/fs/cgroup", "memory.high", "memory.current", ""),
    ("memory", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_memory() -> float:
    """The bytes that this process could still take without swapping or being killed."""
    rooms = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        rooms += [*_process_rooms(), *_cgroup_rooms()]
    return float(max(0, min(rooms)))


def _process_rooms() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave."""
    process = psutil.Process()
    usage = process.memory_info()
    for kind, used in (psutil.RLIMIT_AS, usage.vms), (psutil.RLIMIT_DATA, usage.data):
        limit, _ = process.rlimit(kind)
        if limit != psutil.RLIM_INFINITY:
            yield limit - used


def _cgroup_rooms() -> Iterator[int]:
    """What each limit leaves, from this process's own cgroup up to the topmost that it can see."""
    for controller, mount, limit, usage, prefix in _CGROUP_LIMITS:
        for own in map(Path, _matches(rf"^\d+:{controller}:/(.*)", _ROOT / "proc/self/cgroup")):
            for level in own, *own.parents:
                folder = _ROOT / mount / level
                # A container is not shown every level, and a limit may be the word "max".
                with suppress(OSError, ValueError):
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    # The kernel drops its cache of files before it kills.
                    cache = _matches(rf"^{prefix}(?:in)?active_file (\d+)", folder / "memory.stat")
                    yield room + sum(map(int, cache))


def _matches(pattern: str, path: Path) -> list[str]:
    try:
        return re.findall(pattern, path.read_text(errors="surrogateescape"), re.MULTILINE)
    except OSError:
        return []


class TooLarge(MemoryError):
    """A factorisation was refused, or failed, for its size. The message is for the user."""


def fits(size: float) -> bool:
    # Asking the system costs more than a small job.
    return size < 2**25 or size < available_memory()


def require_memory(size: float, at_least: bool = False) -> None:
    if not fits(size):
        raise TooLarge(
            f"The factorisation needs {'more than ' * at_least}{size / 1e9:.3g} GB of memory, "
            f"and {available_memory() / 1e9:.3g} GB is available."
        )
