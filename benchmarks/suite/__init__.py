"""The asv suite: time, memory and iterations of each public solver, over n."""

import sys
from pathlib import Path

# asv imports this folder alone, and the problems lie beside it. The checkout goes last on the path,
# so that its uncompiled ave_sparse does not hide the commit that asv has installed.
sys.path.append(str(Path(__file__).resolve().parents[2]))
