import numpy as np
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from myst_nb.ext.glue import extract_glue_data_cell
from nbformat.v4 import new_code_cell, new_output

from kappalib.chapter import checking, glue, holds

RATES = pd.Series({"lasso": 0.7, "scad": 0.9})


def shown_by(function, *arguments):
    InteractiveShell.instance()
    try:
        with capture_output() as captured:
            assert function(*arguments) is None
    finally:
        InteractiveShell.clear_instance()
    return captured.outputs


@pytest.mark.parametrize("condition", [True, np.True_, RATES > 0.5, lambda: RATES["scad"] > 0.8])
def test_a_true_statement_shows_nothing(condition):
    assert shown_by(holds, "It is so.", condition) == []


@pytest.mark.parametrize(
    ("condition", "verdict"),
    [
        (False, "does not hold"),
        (RATES > 0.8, "does not hold"),
        (RATES.to_frame() > 0.8, "does not hold"),
        (lambda: RATES["lasso"] > 0.8, "does not hold"),
        (lambda: RATES["mcp"] > 0.8, "could not be checked"),
        (RATES[RATES > 1] > 0, "could not be checked"),
        (np.nan, "could not be checked"),
        (pd.NA, "could not be checked"),
        (None, "could not be checked"),
    ],
)
def test_any_other_shows_a_note_and_raises_nothing(condition, verdict):
    (note,) = shown_by(holds, "The rate is <high>.", condition)
    assert f"{verdict}:</b> The rate is &lt;high&gt;." in note.data["text/html"]
    assert note.data["text/plain"].endswith(f"{verdict}: The rate is <high>.")


def test_the_book_can_read_a_glued_figure():
    (stored,) = shown_by(glue, "rate", "90%")
    output = new_output("display_data", stored.data, metadata=stored.metadata)
    cell = new_code_cell(outputs=[output])
    ((name, found),) = extract_glue_data_cell(cell)
    assert (name, found.data, cell.outputs) == ("rate", {"text/plain": "90%"}, [])


def test_a_cell_of_checks_cannot_stop_a_notebook():
    def checks():
        with checking():
            holds("It is so.", RATES["lasso"] > 0.5)
            holds("So is this.", RATES["mcp"] > 0.5)

    (note,) = shown_by(checks)
    assert note.data["text/plain"].endswith("could not be checked: KeyError: 'mcp'")
