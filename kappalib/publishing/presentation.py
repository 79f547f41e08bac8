"""How a notebook's cells are folded and laid out, in Jupyter and on a page.

Tags decide: ``hide-input`` and ``remove-input`` mark plumbing, and ``solution`` an exercise's
answer.
"""

import re
from copy import deepcopy
from itertools import count, takewhile
from typing import Any

from nbformat.v4 import new_markdown_cell, new_output

from kappalib.chapter.output import SOLUTION

PROMPTS = {
    "parameters": "the default parameters",
    "injected-parameters": "your parameters",
    "solution": "the solution",
    "findings": "how the findings are checked",
}
UNTOUCHED = "# Your answer goes here."  # all that an exercise's work cell holds at first
TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def tags_of(cell: Any) -> set[str]:
    """Give a cell's tags. MyST-NB also takes ``remove_cell`` for ``remove-cell``, and so on."""
    return {tag.replace("_", "-") for tag in cell.metadata.get("tags", [])}


def folded_part(cell: Any) -> str:
    """Say what the reader gets by unfolding a cell."""
    if tagged := [PROMPTS[tag] for tag in PROMPTS if tag in tags_of(cell)]:
        return tagged[0]
    outputs = cell.get("outputs", [])
    if any(map(alt_text, outputs)):
        return "the code that draws the figure"
    if any(output.get("data", {}).get("text/plain") == "(table)" for output in outputs):
        return "the code that lays out the table"
    return "the set-up" if "begin(globals()" in cell.source else "the code"


def stored_metadata(cell: Any) -> dict[str, Any]:
    """Keep a cell's tags, and have JupyterLab and Colab collapse what the book folds."""
    tags = tags_of(cell)
    metadata: dict[str, Any] = {"tags": cell.metadata["tags"]} if tags else {}
    if "solution" in tags and cell.cell_type == "code":
        metadata["jupyter"] = {"source_hidden": True}
        folds_its_output = cell.source.startswith(SOLUTION) or "with answer(" in cell.source
        if not folds_its_output:  # as in older copies
            metadata["jupyter"]["outputs_hidden"] = True
    elif _is_plumbing(cell):
        metadata["jupyter"] = {"source_hidden": True}
    if "jupyter" in metadata:
        metadata["cellView"] = "form"
    return metadata


def page_cells(notebook: Any) -> list[Any]:
    """Give the cells as a page shows them.

    The prose that a plumbing cell begins with becomes a Markdown cell of its own. Users' copies of
    the released chapters compute their headings, which this puts above the folded code.
    """
    cells: list[Any] = []
    for cell in _kept(deepcopy(notebook.cells)):
        tags = tags_of(cell)
        if cells and _explains(cell, cells[-1]):  # which puts it into the solution's fold
            cells[-1].outputs.append(new_output("display_data", {"text/markdown": _unfolded(cell)}))
            continue
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not _is_removed(output, tags)]
        if {"solution", "hide-cell"} <= tags:  # the page folds the whole cell, and once is enough
            for data in (output.get("data", {}) for output in cell.get("outputs", [])):
                if data.get("text/plain") == "(answer)":
                    data["text/html"] = data["text/html"].replace("<details", "<details open", 1)
        if _is_plumbing(cell) and not tags & {"hide-cell", "hide-output"}:
            # Saved from Jupyter, a finished progress bar is an output with nothing in it.
            cell.outputs = [output for output in cell.outputs if output.get("data") != {}]
            prose = list(takewhile(lambda o: "text/markdown" in o.get("data", {}), cell.outputs))
            cells += [new_markdown_cell(output.data["text/markdown"]) for output in prose]
            cell.outputs = cell.outputs[len(prose) :]
        cells.append(cell)
    return cells


def _kept(cells: list[Any]) -> list[Any]:
    """Leave out the cells that ask for it, and a work cell for as long as it is untouched."""
    kept = []
    for cell, following in zip(cells, [*cells[1:], new_markdown_cell()], strict=False):
        if cell.source.startswith(UNTOUCHED) or "solution" in tags_of(following) - tags_of(cell):
            # Older copies tag their work cells for removal.
            cell.metadata["tags"] = sorted(tags_of(cell) - {"remove-cell"})
        if "remove-cell" not in tags_of(cell) and cell.source.strip() != UNTOUCHED:
            kept.append(cell)
    return kept


def _explains(cell: Any, previous: Any) -> bool:
    is_explanation = cell.cell_type == "markdown" and "solution" in tags_of(cell)
    return is_explanation and previous.cell_type == "code" and previous.source.startswith(SOLUTION)


def _unfolded(cell: Any) -> str:
    return re.sub(r"<details[^>]*><summary>.*?</summary>|</details>", "", cell.source).strip()


def number_figures(page: str, prefix: str = "") -> str:
    """Number a page's captions. A notebook stores no numbers: its cells can run in any order."""
    numbers = count(1)
    return re.sub(
        r'<p class="figure-caption[^>]*>',
        lambda tag: f"{tag[0]}<b>Figure {prefix}{next(numbers)}.</b> ",
        page,
    )


def about_picture(output: Any) -> dict[str, Any]:
    """Give what ``show`` stored with a picture: ``alt``, ``anchor`` and ``for_phones``."""
    return output.get("metadata", {}).get("image/png", {})


def alt_text(output: Any) -> str:
    """Give the description that came with a picture."""
    return about_picture(output).get("alt", "")


def _is_removed(output: Any, tags: set[str]) -> bool:
    stream = output.get("name")  # stdout, stderr or None
    return "remove-output" in tags or f"remove-{stream}" in tags


def _is_plumbing(cell: Any) -> bool:
    # The parameters stay open in Jupyter, where they are edited.
    tags = tags_of(cell)
    is_folded = bool(tags & {"hide-input", "remove-input"}) and "parameters" not in tags
    return is_folded and cell.cell_type == "code"
