"""What ties a chapter's written text to its results."""

import html
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from kappalib.markup import NO_MATH

# Dark text on a light ground, so that a note reads the same in any theme, and in Jupyter.
NOTE_STYLE = (
    "margin: 0.6rem 0; padding: 0.6rem 0.8rem; border-left: 6px solid #b3261e; "
    "background: #ffc2b8; color: #1a1a1a"
)
GLUE_PREFIX = "application/papermill.record/"  # marks an output that MyST-NB keeps and hides


def holds(statement: str, condition: Any) -> None:
    """Guard a finding of the text: show a note if this run does not bear it out.

    It never raises, so a run with other settings goes on to its end.

    Parameters
    ----------
    statement : str
        The finding, as plain text that can be read alone.
    condition : bool, array of bool, or function
        An array must be true throughout. Pass a function of no arguments if the condition looks
        up a setting that another run may lack. If it fails, or there is nothing to check, the
        note says that the statement could not be checked.
    """
    try:
        values = np.ravel(condition() if callable(condition) else condition)
        is_checked = len(values) > 0 and not pd.isna(values).any()
        is_true = is_checked and bool(values.all())
    except Exception:
        is_checked = is_true = False
    if is_true:
        return
    verdict = "does not hold" if is_checked else "could not be checked"
    _show_note(f"With these settings, this statement of the text {verdict}:", statement)


@contextmanager
def checking() -> Iterator[None]:
    """Surround a cell of checks, so that a reader's edit above it cannot stop the notebook."""
    try:
        yield
    except Exception as error:
        title = "With these settings, some findings of the text below could not be checked:"
        _show_note(title, f"{type(error).__name__}: {error}")


def _show_note(title: str, statement: str) -> None:
    note = (
        f'<div class="finding-note {NO_MATH}" role="note" style="{NOTE_STYLE}">'
        f"<b>{title}</b> {html.escape(statement)}</div>"
    )
    display({"text/html": note, "text/plain": f"{title} {statement}"}, raw=True)


def glue(name: str, text: str) -> None:
    """Store a figure for another page of the book to quote, and show nothing.

    This is MyST-NB's format, written here so that a notebook can run without that package.
    """
    metadata = {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}}
    display({f"{GLUE_PREFIX}text/plain": text}, metadata=metadata, raw=True)
