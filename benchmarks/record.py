"""Rewrite the iteration counts that the asv suite must not exceed.

Run ``python -m benchmarks.record`` after a change that is meant to alter them.
"""

import json
from contextlib import suppress
from itertools import product
from pathlib import Path

from .suite import methods

if __name__ == "__main__":
    counts = {}
    for kind in methods._Solve.__subclasses__():
        for params in product([n for n in kind.params[0] if n <= 1000], *kind.params[1:]):
            with suppress(NotImplementedError):
                case = kind()
                case.setup(*params)
                case.run()
                case.teardown()
                counts[" ".join(map(str, [kind.__name__, *params]))] = case.result.nit
    text = json.dumps(counts, indent=2)
    Path(methods.__file__).with_name("iterations.json").write_text(text + "\n")
