"""The package's imports follow the map in docs/contributing.md."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "ave_sparse"


def imports_of(path):
    """The package's own Python files that this one imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                choices = [source / name.name, source]
                files = [f for c in choices for f in (c.with_suffix(".py"), c / "__init__.py")]
                yield from [file for file in files if file.exists()][:1]


GRAPH = {
    path: set(imports_of(path)) - {path, PACKAGE / "__init__.py"}
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or not path.name.startswith("__")
}


def test_imports_form_no_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= set(GRAPH)


def test_imports_point_down_the_map():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("## The map")[2].partition("##")[0], re.M)
    depth = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(.*?)/?`", row)}
    for path, targets in GRAPH.items():
        for target in targets:
            above, below = (depth[file.relative_to(PACKAGE).parts[0]] for file in (path, target))
            assert above <= below, f"{path} imports {target}"
