"""Nested dissection of the graph of a mesh's nodes, by METIS.

METIS holds the GIL and cannot be interrupted. It takes about a second for 100,000 nodes in 3D.

Sources: George, SIAM J. Numer. Anal. 10 (1973), 345-363. Karypis and Kumar, SIAM J. Sci. Comput.
20 (1998), 359-392, for METIS.
"""

import ctypes
import math
import os
import signal
import sys
from functools import cache, partial
from threading import Lock
from types import ModuleType

import numpy as np

from .._checks.arrays import Indices, Mask
from .._kernels import c_state
from .._system.memory import fits
from .node_graph import NodeGraph

#: METIS's time for each link and each halving, in flops of our factorisation. It is within a third
#: of this on tetrahedra, hexahedra, plates and frames.
FLOPS_PER_LINK = 500
#: A node costs METIS as much as this many links (the same).
LINKS_PER_NODE = 10
#: Its coarser graphs and our copies, for each link. Short of memory, it prints and gives up.
BYTES_PER_LINK = 80
#: The first pymetis whose nested dissection takes the weights of nodes.
OLDEST_PYMETIS = (2025, 2, 2)

# Two threads that changed the interpreter's flags at once could each restore the other's.
_importing = Lock()


def _another_metis_is_global() -> bool:
    """Return whether pymetis, if loaded now, would call another library's METIS.

    DOLFINx loads one whose integers are narrower, so that such a call crashes the process. On
    Windows and macOS a library names the source of each of its symbols, so this cannot happen.
    """
    return sys.platform not in ("win32", "darwin") and hasattr(ctypes.CDLL(None), "METIS_NodeND")


def _import_bound_to_its_own_metis() -> bool:
    """Import pymetis so that it prefers its own symbols, and say whether that could be done."""
    # Once loaded it stays bound, and nothing shows to which METIS.
    if "pymetis" in sys.modules:
        return False
    # Deep binding would also bypass a preloaded allocator, and free its memory with another's.
    if not hasattr(os, "RTLD_DEEPBIND") or os.environ.get("LD_PRELOAD"):
        return False
    flags = sys.getdlopenflags()
    sys.setdlopenflags(os.RTLD_NOW | os.RTLD_DEEPBIND)
    try:
        import pymetis  # noqa: F401
    finally:
        sys.setdlopenflags(flags)
    return True


@cache
def _usable_pymetis() -> ModuleType | None:
    """Return the module, or None if it is absent, too old, or may be bound to another METIS."""
    try:
        if _another_metis_is_global() and not _import_bound_to_its_own_metis():
            return None
        import pymetis
    except ImportError:  # It has no wheels for some platforms.
        return None
    # This attribute is deprecated, so a release that lacks it is a new one.
    version = getattr(pymetis, "version_tuple", OLDEST_PYMETIS)
    return pymetis if version >= OLDEST_PYMETIS else None


def dissection_flops(graph: NodeGraph) -> float:
    """Return the flops that our factorisation does in the time that `dissected` takes."""
    return FLOPS_PER_LINK * _size(graph) * math.log2(len(graph.weight) + 2)


def _size(graph: NodeGraph) -> int:
    return len(graph.pattern[1]) + LINKS_PER_NODE * len(graph.weight)


def dissected(graph: NodeGraph, chosen: Mask) -> Indices | None:
    """Return the chosen nodes in the order of elimination, or None if METIS cannot give one."""
    with _importing:
        pymetis = _usable_pymetis()
    # METIS traps SIGTERM and jumps out of whatever it was doing, which a process may not survive.
    sigterm_ends_it_anyway = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if not (pymetis and sigterm_ends_it_anyway and fits(BYTES_PER_LINK * _size(graph))):
        return None
    nodes = np.flatnonzero(chosen).astype(np.int32)
    links = graph.links[nodes][:, nodes]
    links.data = links.indices != links.tocoo().row  # METIS does not allow loops.
    links.eliminate_zeros()
    # Nodes with no neighbours, as where supports are rows of the identity, only slow it.
    linked = np.diff(links.indptr) > 0
    if not linked.any():
        return nodes
    links = links[linked][:, linked]
    index = pymetis.zero_copy_dtype()
    dissect = partial(
        pymetis.nested_dissection,
        pymetis.CSRAdjacency(links.indptr.astype(index), links.indices.astype(index)),
        vweights=graph.weight[nodes[linked]].astype(index),
        # One pass refines each separator. The default of ten takes two fifths longer, to save a
        # twentieth of the flops on small meshes.
        options=pymetis.Options(compress=0, niter=1),
    )
    try:
        order = np.asarray(c_state.call(dissect)[0])
    except (RuntimeError, MemoryError):
        return None
    return np.concatenate([nodes[~linked], nodes[linked][order]])
