"""The asv suite: time, memory and iterations of each public solver, over n."""

import os
import sys
from pathlib import Path

# asv imports this folder alone, and the problems lie beside it. The checkout goes last on the path,
# so that its uncompiled ave_sparse does not hide the commit that asv has installed.
sys.path.append(str(Path(__file__).resolve().parents[2]))

# A comparison of two commits names the folder of the one to import. asv would strip a PYTHONPATH.
if "AVE_BENCH_BUILD" in os.environ:
    sys.path.insert(0, os.environ["AVE_BENCH_BUILD"])
