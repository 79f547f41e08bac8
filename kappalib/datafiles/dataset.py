"""From named columns of text to a response and its predictors."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from kappalib.checks import Notice
from kappalib.datafiles import cautions, gaps
from kappalib.datafiles.design import design_matrix
from kappalib.datafiles.events import mark_events
from kappalib.datafiles.frames import read_frame
from kappalib.datafiles.labels import apply_labels
from kappalib.datafiles.layout import listed
from kappalib.datafiles.options import ReadOptions, TableError
from kappalib.datafiles.reading import read_columns, read_durations
from kappalib.datafiles.request import NO_PREDICTORS, Request
from kappalib.datafiles.roles import assign_roles
from kappalib.engine import family_named

MAX_SKIPPED = 50  # rows that advice lists


class Source(NamedTuple):
    """Where a table came from, which a report records."""

    file: str  # its name alone, since a report may be passed on
    options: ReadOptions
    left_out: list[str]  # the named columns that play no part


@dataclass(frozen=True)
class Dataset:
    """A table ready for regression. ``variables`` names the file's column behind each of X's."""

    X: pd.DataFrame
    y: pd.Series  # a yes/no response is 1 for the event
    variables: list[str]
    force: list[str]
    subjects: np.ndarray | None
    notices: list[Notice]  # what was made of the file
    cautions: list[Notice] = field(default_factory=list)  # what may make the answer wrong
    family: str = "gaussian"
    event: str | None = None  # as COLUMN=VALUE
    events: pd.Series | None = None  # 1 where it happened
    exposure: pd.Series | None = None
    source: Source | None = None

    @property
    def outcome(self) -> np.ndarray:
        """The response as the family's estimator takes it."""
        if family_named(self.family).event_is_apart:
            return np.column_stack([self.y, np.asarray(self.events)])
        return self.y.to_numpy()

    def variables_in(self, support: np.ndarray) -> tuple[str, ...]:
        """Name the variables behind a mask of X's columns; a factor appears once."""
        return tuple(dict.fromkeys(self.variables[j] for j in np.flatnonzero(support)))


def read_dataset(path: str | os.PathLike[str], response: str, options: ReadOptions) -> Dataset:
    """Read a file, which is never changed, and say in ``notices`` what was made of it."""
    request = Request(path, response, options)
    frame = _cells(request)
    table = _complete_table(frame, request)
    y, events, event = _outcome(table, frame, request)
    exposure = next((table[name] for name in request.roles["exposure"]), None)
    subjects = next((table[name].to_numpy() for name in request.roles["subject"]), None)
    predictors = table.drop(columns=request.named(*NO_PREDICTORS))
    if request.family.takes_exposure and exposure is None:
        cautions.unused_exposure(predictors, request)
    if events is not None and request.family.event_is_response:
        cautions.time_as_predictor(predictors, events, event, request)
    elif events is not None:
        cautions.entry_times(predictors, frame.loc[y.index, request.roles["drop"]], y, request)
        cautions.intervals(y, events, subjects, request)
    X, variables = design_matrix(predictors, request)
    force = [name for name in request.roles["force"] if name in variables]
    about_outcome = (options.family, " or ".join(event) or None, events, exposure)
    serious = [notice for notice in request.notices if notice.severity == "caution"]
    others = [notice for notice in request.notices if notice.severity != "caution"]
    used = {*variables, *request.named(*NO_PREDICTORS)}
    source = Source(Path(path).name, options, [name for name in frame if name not in used])
    return Dataset(X, y, variables, force, subjects, others, serious, *about_outcome, source)


def _cells(request: Request) -> pd.DataFrame:
    """Give the file's named columns, and match them with the options."""
    frame = read_frame(request)
    assign_roles(frame, request)
    if request.delimiter is None:
        apply_labels(frame, request)
    gaps.note_unused_spellings(frame, request)
    read_durations(frame, request)
    return frame


def _complete_table(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Give the rows and columns that can be used, as numbers and levels with no gaps."""
    table = read_columns(frame, request)
    gaps.check_classes(frame, table, request)
    if not request.family.event_is_response:
        _refuse_totals(table, request)
    for name in request.roles["exposure"]:
        table = _without_unexposed(table, name, request)
    table = gaps.settle_gaps(table, frame, request)
    cautions.missing_codes(table, request)
    return table


def _outcome(
    table: pd.DataFrame, frame: pd.DataFrame, request: Request
) -> tuple[pd.Series, pd.Series | None, list[str]]:
    """Give the response, the events if the family has any, and the levels that mark them."""
    y = table[request.response]
    if request.family.is_least_squares:
        cautions.response_kind(y, frame, request)
    elif not request.family.event_is_response:
        _refuse_negative(y, "A count or a time", request)
    if not request.roles["event"]:
        return y, None, []
    events, event = mark_events(table[request.roles["event"][0]], request)
    return events if request.family.event_is_response else y, events, event


def _without_unexposed(table: pd.DataFrame, name: str, request: Request) -> pd.DataFrame:
    """Leave out the rows in which nothing could be counted, if the user lets rows go."""
    _refuse_negative(table[name], "An exposure", request)
    unexposed = table.index[table[name] == 0].tolist()
    if not unexposed:
        return table
    problem = f"{name!r} is not positive in {listed(unexposed)}, where nothing could be counted."
    if not (request.options.drop_missing or request.options.impute):
        raise TableError(f"{problem} Pass {request.spell(drop_missing=True)} to leave them out.")
    request.note("gaps", f"{problem} Those {len(unexposed)} row(s) were left out.", name)
    return table.drop(index=unexposed)


def _refuse_negative(column: pd.Series, kind: str, request: Request) -> None:
    if rows := column.index[column < 0].tolist():
        skip = f", or pass {request.spell(skip_rows=rows)}" if len(rows) <= MAX_SKIPPED else ""
        problem = f"{column.name!r} is negative in {listed(rows)}."
        raise TableError(f"{problem} {kind} cannot be. Correct them{skip}.")


def _refuse_totals(table: pd.DataFrame, request: Request) -> None:
    """Recognise a row near the end that holds the sums or the means of the rows above it."""
    response = request.response
    numbers = table.select_dtypes("number")
    values = numbers[list(dict.fromkeys([*numbers.columns[:50], response]))]
    tail = 4
    responses = values[[response]]
    for i in range(max(5, len(values) - tail), len(values)):
        row = values.iloc[i].dropna()
        # The response alone settles nearly every case, and quickly.
        if response not in row or not any(_is_total(row[[response]], responses.iloc[:i])):
            continue
        sums, means = _is_total(row, values.iloc[:i])
        outlying = (row.abs() > values.iloc[:i][row.index].abs().max()).any()
        if (sums and outlying) or (len(row) > 2 and (sums or means)):
            raise TableError(
                f"Row {values.index[i]} holds the sums or the means of the rows above it. "
                f"Pass {request.spell(skip_rows=values.index[i:])}; or, if it is data, move it up."
            )


def _is_total(row: pd.Series, above: pd.DataFrame) -> list[bool]:
    """Say whether a row holds the sums, and whether it holds the means."""
    above = above[row.index]
    near = 0.02 * above.std()
    return [((row - total).abs() <= near).all() for total in (above.sum(), above.mean())]
