"""Put a user's values into a notebook, and say which of them it cannot use as they were meant."""

import ast
import re
from typing import Any

from nbformat.v4 import new_code_cell
from papermill.translators import PythonTranslator

from kappalib.chapter.parameters import SYMBOLS, literal, unused_settings
from kappalib.publishing import sources
from kappalib.publishing.presentation import tags_of

INJECTED = "injected-parameters"


def inject(notebook: Any, parameters: dict[str, Any]) -> None:
    """Follow each cell of parameters with their new values, and keep those of an earlier run.

    papermill would serve only the first such cell, and would drop the earlier values.
    """
    cells = notebook.cells
    for number, cell in enumerate(sources.tagged_cells(notebook, "parameters"), 1):
        after = next(at for at, other in enumerate(cells) if other is cell) + 1
        is_followed = after < len(cells) and INJECTED in tags_of(cells[after])
        if not is_followed and _assigned_in(cell).keys() & parameters:
            cells.insert(after, new_code_cell("# Parameters", metadata={"tags": [INJECTED]}))
            cells[after].id = f"{INJECTED}-{number}"  # a random one would make equal runs differ
            if notebook.nbformat_minor < 5:  # which has no ids
                del cells[after]["id"]
    for before, cell in zip([None, *cells], cells, strict=False):
        if INJECTED in tags_of(cell):
            is_declared = before is not None and "parameters" in tags_of(before)
            names = _assigned_in(cell) | (_assigned_in(before) if is_declared else {})
            # An injected cell that was moved away from its parameters takes every value.
            own = {name: value for name, value in parameters.items() if name in names}
            cell.source = _with_values(cell.source, own if is_declared else parameters)


def misuses(notebook: Any) -> list[str]:
    """Say which of the injected values have no effect, or not the one that they seem to have."""
    declared = sources.assignments(notebook)
    given = sources.assignments(notebook, INJECTED)
    values = {name: _value(parameter.default) for name, parameter in (declared | given).items()}
    if isinstance(values.get("sweep"), str):
        values["sweep"] = SYMBOLS.get(values["sweep"], values["sweep"])
    found = unused_settings(given, values)
    # A given value follows the cell that holds its default, so later cells compute from it.
    cells = map(_assigned_in, sources.tagged_cells(notebook, "parameters"))
    too_late = {name: cell.keys() & given for cell in cells for name in cell}
    for name, parameter in declared.items():
        stale = [] if name in given else sorted(_names_in(parameter.default) & too_late[name])
        if stale and not re.match(r"lambda\b", parameter.default):  # which reads its names later
            found.append(
                f"{name} = {parameter.default} was computed from the default of {stale[0]}, and "
                f"not from yours. Set {name} too, or compute it in a cell below the parameters."
            )
        is_flag = parameter.default in ("True", "False")
        if is_flag and isinstance(values[name], str) and name in given:
            found.append(f"{name} = {given[name].default} counts as true. Set it to true or false.")
    return found


def _value(code: str) -> Any:
    return code.strip("'") if code.startswith("'") else literal(code)


def _names_in(code: str) -> set[str]:
    return {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}


def _assigned_in(cell: Any) -> dict[str, Any]:
    return dict(sources.assignment_statements(cell.source))


def _with_values(source: str, parameters: dict[str, Any]) -> str:
    """Give a cell of parameters new values, and keep its other lines as they are."""
    lines = source.strip().splitlines()
    for name, statement in reversed(sources.assignment_statements(source)):
        stands_alone = statement.col_offset == 0 and ";" not in lines[statement.lineno - 1]
        if name in parameters and stands_alone:  # or else the new line merely overrides it
            del lines[statement.lineno - 1 : statement.end_lineno]
    lines += [f"{name} = {PythonTranslator.translate(value)}" for name, value in parameters.items()]
    return "\n".join(lines) + "\n"
