"""Three questions about a selected model, each put to its unpenalised refit.

Are the rows independent? Do a few of them decide the answer? Would more variables fit far better?
They are asked after every fit, and change no selection. Studies ask none of them.
"""

from collections.abc import Iterable, Iterator

from kappalib.checks import Notice, caution
from kappalib.diagnostics.dependence import count_repeats, is_matched, serial_correlation
from kappalib.diagnostics.missed import missed_variables
from kappalib.diagnostics.wild import deciding_cells
from kappalib.diagnostics.wording import MAX_NAMED, Wording
from kappalib.tuning.model import SelectedModel


def diagnose(model: SelectedModel, wording: Wording) -> Iterator[Notice]:
    """Give the cautions about a selected model."""
    about_rows = attempt("dependent rows", _about_rows(model, wording))
    yield from about_rows
    yield from attempt("wild values", map(wording.wild, deciding_cells(model)))
    yield from attempt("missed variables", _about_missed(model, wording, bool(about_rows)))


def attempt(subject: str, notices: Iterable[Notice]) -> list[Notice]:
    """Run a check, which is given as a lazy iterator. Whatever befalls it, the fit is kept."""
    try:
        return list(notices)
    except Exception as error:
        text = f"The check of {subject} could not be computed ({error!r}), so it was left out."
        return [caution("unchecked", f"{text} The selection does not depend on it.")]


def _about_missed(model: SelectedModel, wording: Wording, rows_in_doubt: bool) -> Iterator[Notice]:
    if missed := missed_variables(model, MAX_NAMED):
        yield wording.missed(missed, rows_in_doubt)


def _about_rows(model: SelectedModel, wording: Wording) -> Iterator[Notice]:
    if is_matched(model.engine.data):
        yield wording.matched()
    if model.engine.data.subject_of is not None:  # which is the remedy for the other two
        return
    if n_repeats := count_repeats(model):
        yield wording.repeats(n_repeats)
    elif correlation := serial_correlation(model):  # a copy follows its original, too
        yield wording.serial(correlation)
