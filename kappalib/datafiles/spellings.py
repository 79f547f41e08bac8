"""What the user's own spellings of a missing value did to the table."""

from contextlib import suppress

import pandas as pd

from kappalib.datafiles.columns import spelling_key
from kappalib.datafiles.events import quiet_events
from kappalib.datafiles.options import TableError
from kappalib.datafiles.request import Request


def note_unused(frame: pd.DataFrame, request: Request) -> None:
    """Name the spellings that match no cell. A column that was read as plain numbers holds none."""
    if not request.options.missing:
        return
    cells = pd.unique(frame.select_dtypes(exclude="number").to_numpy().ravel())
    keys = set(map(spelling_key, cells))
    for word in request.options.missing:
        if spelling_key(word) not in keys:
            request.note(
                "gaps", f"No cell is {word!r}, so {request.spell(missing=word)} changed nothing."
            )


def check_classes(frame: pd.DataFrame, table: pd.DataFrame, request: Request) -> None:
    """Name a spelling that has taken the events, or all but one of the outcome's values."""
    name = (request.roles["event"] or [request.response])[0]
    if not request.options.missing or name not in table:
        return
    lost = frame.loc[table[name].isna(), name].map(spelling_key)
    words = [word for word in request.options.missing if (lost == spelling_key(word)).any()]
    if not words or (classes := _classes(table[name].dropna(), words, request)) is None:
        return
    cause = (
        f"{request.spell(missing=words)} empties a class of {name!r}, since "
        "it applies to all columns. Leave it out, and mark the predictors' gaps as NA in the file."
    )
    if request.family.event_is_apart and classes == {1}:  # times with no censoring can be fitted
        request.caution("gaps", cause, name)
    elif len(classes) < 2:
        raise TableError(cause)


def _classes(cells: pd.Series, words: list[str], request: Request) -> set[object] | None:
    """Give the outcome's values that are left, as 1 and 0 if it has events; None if unclear."""
    if not request.roles["event"] or cells.empty:
        return set(cells)
    with suppress(TableError):
        return set(quiet_events(cells, request))
    takes_an_event = set(map(spelling_key, request.levels)) & set(map(spelling_key, words))
    return set() if takes_an_event or cells.nunique() < 2 else None
