"""Importing optional dependencies."""

import importlib
from typing import Any


def optional(module: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which is optional: "
            f'run pip install ".[{extra}]" in the ave_sparse source folder'
        ) from error
