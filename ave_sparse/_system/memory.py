"""How much more memory this process may take, by the tightest limit that is set on it."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# Where /proc and /sys are found.
_ROOT = Path("/")
# For a system that tells nothing: what any laptop has to spare.
_UNKNOWN = 4e9
# For a system that tells its size and not what is in use.
_FREE_SHARE = 0.5
# Version 1 of cgroups writes "no limit" as a number near 2^63.
_NO_LIMIT = 2**62


class _Controller(NamedTuple):
    """What one version of cgroups calls its files, and the prefix of its statistics."""

    limits: tuple[str, ...]
    usage: str
    prefix: str


# Past `memory.high` a process is not killed, but it is throttled to a crawl.
_CONTROLLERS = {
    "cgroup": _Controller(("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
    "cgroup2": _Controller(("memory.max", "memory.high"), "memory.current", ""),
}


def available_memory() -> float:
    """The bytes that this process could still take without swapping or being killed."""
    if sys.platform == "win32":
        rooms = _windows_rooms()
    elif sys.platform == "darwin":
        rooms = _macos_rooms()
    else:
        rooms = [*_machine_rooms(), *_cgroup_rooms(), *_process_rooms()]
    return float(max(0, min(rooms, default=_UNKNOWN)))


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _field(text: str, name: str) -> int | None:
    """The bytes on a line such as `name 123` or `name: 123 kB`."""
    found = re.search(rf"^{name}:?\s+(\d+)( kB)?", text, re.MULTILINE)
    return None if found is None else int(found[1]) * (1024 if found[2] else 1)


def _machine_rooms() -> list[float]:
    if (room := _field(_read(_ROOT / "proc/meminfo"), "MemAvailable")) is not None:
        return [room]
    with suppress(OSError, ValueError, AttributeError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return [_FREE_SHARE * pages * os.sysconf("SC_PAGE_SIZE")]
    return []


def _process_rooms() -> Iterator[float]:
    """What `ulimit -v` and `ulimit -d` leave."""
    try:
        import resource
    except ImportError:
        return
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - (_field(_read(_ROOT / "proc/self/status"), used) or 0)


def _cgroup_rooms() -> Iterator[float]:
    """What each limit leaves, from this process's own cgroup up to the topmost that it can see."""
    for folder, controller in _cgroups(_ROOT, _read(_ROOT / "proc/self/cgroup")):
        texts = (_read(folder / name).strip() for name in controller.limits)
        limit = min((int(text) for text in texts if text.isdecimal()), default=_NO_LIMIT)
        if limit < _NO_LIMIT:
            yield limit - _in_use(folder, controller)


def _in_use(folder: Path, controller: _Controller) -> int:
    """A cgroup's usage, less the cache of files, which the kernel drops before it kills."""
    usage, statistics = _read(folder / controller.usage).strip(), _read(folder / "memory.stat")
    # These lists leave out shared memory and tmpfs, which count as cache but cannot be dropped.
    names = ("active_file", "inactive_file")
    cache = sum(_field(statistics, controller.prefix + name) or 0 for name in names)
    return max(0, int(usage) - cache) if usage.isdecimal() else 0


@lru_cache(maxsize=1)
def _cgroups(root: Path, membership: str) -> list[tuple[Path, _Controller]]:
    """The folders of the memory cgroups that hold a process with this /proc/self/cgroup."""
    paths = {}
    for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", membership, re.MULTILINE):
        if not names:
            paths["cgroup2"] = PurePosixPath(path)
        elif "memory" in names.split(","):
            paths["cgroup"] = PurePosixPath(path)
    folders = []
    mount = r"^(?:\S+ ){3}(\S+) /(\S*) .* - (cgroup2?) \S+ (\S+)$"
    mounts = re.findall(mount, _read(root / "proc/self/mountinfo"), re.MULTILINE)
    for top, point, kind, options in mounts:
        if kind not in paths or (kind == "cgroup" and "memory" not in options.split(",")):
            continue
        # A container is shown only the tree below `top`.
        with suppress(ValueError):
            own = paths[kind].relative_to(_unescaped(top))
            levels = (root / _unescaped(point) / level for level in (own, *own.parents))
            folders += [(level, _CONTROLLERS[kind]) for level in levels]
    return folders


def _unescaped(path: str) -> str:
    """The table of mounts writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("free_physical", ctypes.c_uint64),
        ("total_commit", ctypes.c_uint64),
        ("free_commit", ctypes.c_uint64),
        ("total_virtual", ctypes.c_uint64),
        ("free_virtual", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64),
    )


def _windows_rooms() -> list[float]:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    with suppress(OSError, AttributeError):
        if ctypes.CDLL("kernel32").GlobalMemoryStatusEx(ctypes.pointer(status)):
            return [status.free_physical, status.free_commit, status.free_virtual]
    return []


def _macos_rooms() -> list[float]:
    """The machine's size times the percentage that `memory_pressure` reports as free."""
    total, percent = ctypes.c_uint64(), ctypes.c_uint32()
    with suppress(OSError, AttributeError):
        sysctl = ctypes.CDLL(None).sysctlbyname

        def ask(name: bytes, answer: ctypes.c_uint64 | ctypes.c_uint32) -> bool:
            size = ctypes.pointer(ctypes.c_size_t(ctypes.sizeof(answer)))
            return sysctl(name, ctypes.pointer(answer), size, None, ctypes.c_size_t(0)) == 0

        if ask(b"hw.memsize", total) and ask(b"kern.memorystatus_level", percent):
            return [total.value * percent.value / 100]
    return _machine_rooms()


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
