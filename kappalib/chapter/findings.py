"""What ties a chapter's findings to its results. Users' older copies guard single sentences."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from kappalib.chapter.evidence import Comparison
from kappalib.chapter.output import markup
from kappalib.markup import NO_MATH, grid_html

# A note's edge and ground. Its text is dark, so it reads the same in any theme, and in Jupyter.
RED = ("#b3261e", "#ffc2b8")
GREY = ("#6c757d", "#e9ecef")
# Likewise, the ground under each thing that a run can say of a finding.
GROUNDS = {"holds": "#b7e4c7", "does not hold": RED[1], "too small to tell": "#ffe8a3"}
GROUNDS["not run"] = GREY[1]
GLUE_PREFIX = "application/papermill.record/"  # marks an output that MyST-NB keeps and hides


class Checklist:
    """A chapter's numbered findings, each set against what this run got."""

    def __init__(self) -> None:
        self._rows: list[list[Any]] = []

    def check(self, what: str, condition: Callable[[], Any]) -> None:
        """Judge the next finding. This never raises, so a run with other settings goes on.

        Parameters
        ----------
        what : str
            What is measured.
        condition : function
            It takes no arguments, and gives a comparison such as ``estimate(hits, "%") > 90``,
            or a list of them. If it looks up a setting that this run lacks, the finding is
            "not run".
        """
        parts = _evaluate(condition)
        got = "; ".join(part.closest for part in parts if part.closest)
        self._rows.append([len(self._rows) + 1, what, got, _outcome(parts)])

    def show(self) -> None:
        """Show a row for each finding: what was measured, its value, and whether it holds."""
        columns = ["finding", "what was measured", "this run", ""]
        rows = pd.DataFrame(self._rows, columns=columns).set_index("finding")
        styles = pd.DataFrame("text-align: left", rows.index, rows.columns)
        styles[""] += "; color: #1a1a1a; background: " + rows[""].map(GROUNDS)
        caption = "The chapter's findings, checked in this run. Each ± is a standard error."
        markup(f'<div class="findings">{grid_html(rows, caption, styles)}</div>', "findings")


def _evaluate(condition: Any) -> list[Comparison]:
    try:
        return _comparisons(condition() if callable(condition) else condition)
    except Exception:  # another run may lack a setting, or a reader may have edited a cell
        return []


def _outcome(parts: list[Comparison]) -> str:
    if any(part.is_known and part.is_contradicted for part in parts):
        return "does not hold"
    if not parts or not all(part.is_known for part in parts):
        return "not run"
    return "holds" if all(parts) else "too small to tell"


def holds(statement: str, condition: Any) -> None:
    """Guard a sentence of the text: show a note if this run does not bear it out.

    The note is red if the run contradicts the sentence. It is grey if the run is too small to
    tell, or lacks the setting. This never raises, so a run with other settings goes on to its end.

    Parameters
    ----------
    statement : str
        The sentence, word for word, as plain text.
    condition : comparison, bool, array or list of them, or function
        All of it must be true. A comparison, such as ``mean_of("the rate", hits) > 0.9``, allows
        for simulation error, and lets the note say what the run got. Pass a function of no
        arguments if the condition looks up a setting that another run may lack.
    """
    parts = _evaluate(condition)
    match _outcome(parts):
        case "does not hold":
            title = "With these settings, this statement of the text does not hold:"
            against = [part for part in parts if part.is_known and part.is_contradicted]
            _show_note(title, statement + _what_was_got(against), RED)
        case "not run":
            title = "This run lacks the setting, so this statement of the text"
            _show_note(f"{title} could not be checked:", statement, GREY)
        case "too small to tell":
            title = "This run is too small to tell whether this statement of the text holds:"
            _show_note(title, statement + _what_was_got([part for part in parts if not part]), GREY)


def _comparisons(condition: Any) -> list[Comparison]:
    if isinstance(condition, Comparison):
        return [condition]
    if isinstance(condition, list | tuple):
        return [comparison for part in condition for comparison in _comparisons(part)]
    values = np.ravel(condition)
    is_known = len(values) > 0 and not pd.isna(values).any()
    is_true = is_known and bool(values.all())
    return [Comparison(is_known, is_true, not is_true)]


def _what_was_got(parts: list[Comparison]) -> str:
    return "".join(f" This run got {part.got}." for part in parts if part.got)


@contextmanager
def checking() -> Iterator[None]:
    """Surround a cell of checks, so that a reader's edit above it cannot stop the notebook."""
    try:
        yield
    except Exception:
        title = "Some findings of the text below could not be checked."
        _show_note(title, "This run lacks a setting or a result that they need.", GREY)


def note_html(content: str, colours: tuple[str, str], kind: str) -> str:
    """Set some HTML apart from the text."""
    edge, ground = colours
    style = (
        f"margin: 0.6rem 0; padding: 0.6rem 0.8rem; border-left: 6px solid {edge}; "
        f"background: {ground}; color: #1a1a1a"
    )
    return f'<div class="{kind} {NO_MATH}" role="note" style="{style}">{content}</div>'


def _show_note(title: str, text: str, colours: tuple[str, str]) -> None:
    note = note_html(f"<b>{title}</b> {html.escape(text)}", colours, "finding-note")
    display({"text/html": note, "text/plain": f"{title} {text}"}, raw=True)


def glue(name: str, text: str) -> None:
    """Store a figure for another page of the book to quote, and show nothing.

    This is MyST-NB's format, written here so that a notebook can run without that package.
    """
    metadata = {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}}
    display({f"{GLUE_PREFIX}text/plain": text}, metadata=metadata, raw=True)
