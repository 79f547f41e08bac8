"""Where the book's sources are, and what its notebooks accept."""

import ast
import re
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import yaml
from IPython.core.inputtransformer2 import TransformerManager

from kappalib.chapter.parameters import list_items, literal, read_parameters
from kappalib.checks import check_choice

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the sources inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "sources" if (_PACKAGE / "sources").is_dir() else _PACKAGE.parent
# The slow notebooks start first, so that the quick ones fill the gaps at the end. The first two
# compile different kernels, and two appendices wait until they can reuse their chapters' studies.
SLOW = ["scenario_2", "outcomes", "verdict", "scenario_1", "rivals", "weak_signals"]
SLOW += ["any_selector", "reproduction", "proofs", "extensions", "theory", "prostate"]


class Parameter(NamedTuple):
    """A line of a notebook's parameters cell."""

    default: str  # as code
    meaning: str


class _Items(yaml.BaseLoader):
    """Reads a list at any depth. An item is text if it is quoted, or else what it spells."""

    def construct_scalar(self, node: Any) -> Any:
        return node.value if node.style else literal(node.value)


def notebook_names() -> list[str]:
    """List the notebooks in the book's order."""
    return re.findall(r"file: notebooks/(\w+)", (ROOT / "_toc.yml").read_text("utf-8"))


def notebook_path(name: str) -> Path:
    """Find a notebook by its name."""
    check_choice("notebook", name, notebook_names())
    return ROOT / "notebooks" / f"{name}.ipynb"


def find_notebook(name: str) -> Path:
    """Give the file that a user means: their own if the name is a path, or else the book's."""
    file = Path(name)
    if file.name == name and not (file.suffix and file.is_file()):
        return notebook_path(name.removesuffix(".ipynb"))
    for candidate in (file, Path(f"{name}.ipynb")):
        if candidate.is_file():
            return candidate
    raise FileNotFoundError(
        f"There is no notebook at {name}. Check the path, or name one of the book's with no folder."
    )


def read_notebook(file: Path) -> Any:
    """Read a notebook, or say that the file is none."""
    try:
        return nbformat.read(file, 4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{file} is not a Jupyter notebook. Give an .ipynb file.") from None


def tagged_cells(notebook: Any, tag: str) -> list[Any]:
    """Give the cells that have a tag."""
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def assignment_statements(source: str) -> list[tuple[str, ast.Assign | ast.AnnAssign]]:
    """List the statements ``name = value`` of a cell of parameters, each with its name."""
    python = TransformerManager().transform_cell(source)  # it may hold IPython's magics
    try:
        statements = ast.parse(python).body
    except SyntaxError as error:
        raise ValueError(f"The cell of parameters is not valid Python: {error}.") from None
    found = []
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                found.append((name, statement))
    return found


def assignments(notebook: Any, tag: str = "parameters") -> dict[str, Parameter]:
    """Read the lines ``name = value  # meaning`` of the cells that have a tag."""
    found = {}
    for cell in tagged_cells(notebook, tag):
        for name, statement in assignment_statements(cell.source):
            default = ast.unparse(statement.value) if statement.value else "None"
            meaning = cell.source.strip().splitlines()[statement.lineno - 1].partition("  # ")[2]
            found[name] = Parameter(default, meaning)
    return found


def declared_parameters(name: str) -> dict[str, Parameter]:
    """Give the parameters of one of the book's notebooks."""
    return assignments(read_notebook(notebook_path(name)))


def checked_parameters(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Refuse a parameter that a notebook lacks, or a value out of range; give each its type."""
    file = find_notebook(name)
    notebook = read_notebook(file)
    declared = assignments(notebook) | assignments(notebook, "injected-parameters")
    if given and not declared:
        raise ValueError(f"{file} has no parameters. Put them in a cell with the tag 'parameters'.")
    for key in given:
        check_choice(f"{file.stem} parameter", key, declared)
    # Our names have their meanings only in a notebook that starts as ours do.
    is_ours = any(re.search(r"begin\(\s*globals\(\)", cell.source) for cell in notebook.cells)
    ours = read_parameters(given, declared) if is_ours else {}
    added = {key: value for key, value in given.items() if key not in ours}
    return {key: _like(declared[key], key, value) for key, value in added.items()} | ours


def _like(parameter: Parameter, name: str, value: Any) -> Any:
    """Read a value as papermill does; but as a flag or a list, if the default is one."""
    if parameter.default in ("True", "False"):
        return literal(value)
    if not parameter.default.startswith("[") or not isinstance(value, str) or value == "None":
        return literal(value, any_case=False)
    items = re.sub(r"^\((.*)\)$", r"\1", value)
    try:
        return yaml.load(value if value.startswith("[") else f"[{items}]", _Items)
    except yaml.YAMLError:
        return list_items(name, value)  # one text such as "*.csv", or else a clear refusal


def place_in_queue(name: str) -> int:
    """Give the key by which to sort notebooks that run side by side."""
    return SLOW.index(name) if name in SLOW else len(SLOW)
