"""Where the book's sources are, and what its notebooks accept."""

import ast
import re
from pathlib import Path
from typing import Any, NamedTuple

import nbformat

from kappalib.chapter.parameters import read_parameters
from kappalib.checks import check_choice

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the sources inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "sources" if (_PACKAGE / "sources").is_dir() else _PACKAGE.parent
REUSES_STUDIES = "reproduction"  # the notebook that is quickest if it runs after all the others


class Parameter(NamedTuple):
    """A line of a notebook's parameters cell."""

    default: Any
    meaning: str


def notebook_names() -> list[str]:
    """List the notebooks in the book's order."""
    return re.findall(r"file: notebooks/(\w+)", (ROOT / "_toc.yml").read_text("utf-8"))


def notebook_path(name: str) -> Path:
    """Find a notebook by its name."""
    check_choice("notebook", name, notebook_names())
    return ROOT / "notebooks" / f"{name}.ipynb"


def declared_parameters(name: str) -> dict[str, Parameter]:
    """Read the parameters cell: ``name = literal  # meaning``."""
    cells = nbformat.read(notebook_path(name), 4).cells
    source = next(cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    lines = re.findall(r"^(\w+) = (.+?)  # (.+)$", source, re.MULTILINE)
    return {key: Parameter(ast.literal_eval(value), meaning) for key, value, meaning in lines}


def checked_parameters(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Refuse a parameter that the notebook lacks, or a value out of range; give each its type."""
    declared = declared_parameters(name)
    for key in given:
        check_choice(f"{name} parameter", key, declared)
    return read_parameters(given, own_data="data_path" in declared)
