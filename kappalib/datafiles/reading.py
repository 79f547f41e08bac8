"""Read each column of text as numbers or as levels, or leave it out."""

import re

import numpy as np
import pandas as pd

from kappalib.checks import a_few_names
from kappalib.datafiles import cautions
from kappalib.datafiles import columns as kinds
from kappalib.datafiles.frames import plain_columns
from kappalib.datafiles.numbers import Numbers, decimal_hint
from kappalib.datafiles.options import TableError
from kappalib.datafiles.request import FACTORS, Request
from kappalib.datafiles.text import HEAD_ROWS, Number, tidy

DURATION = re.compile(r"(-?\d+ days?,? \+?)?-?\d+:[0-5]\d:[0-5]\d(\.\d+)?")


def read_columns(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Give the columns that can be used, with NaN for gaps."""
    roles = request.roles
    options = request.options
    factors = request.named(*FACTORS)
    measured = request.named("response", "exposure")
    vouched = {*measured, *roles["keep"], *roles["force"]}
    request.categories.difference_update(measured)
    names = [name for name in frame.columns.tolist() if name not in roles["drop"]]
    plain, any_point = plain_columns(
        frame, options, {*factors, *roles["drop"], *request.categories}
    )
    others = {}
    for name in (name for name in names if name not in plain):
        cells = kinds.present(frame[name], options.missing, name in factors, name in roles["keep"])
        others[name] = Numbers(name, cells, is_predictor=name not in measured)
    for name in measured:
        if name in others and name not in roles["event"]:
            _require_numbers(others[name], request)
    hint = decimal_hint(others.values(), any_point)

    used: dict[str, pd.Series | np.ndarray] = {}
    first_name = frame.columns[0]
    for name in names:
        column = others.get(name)
        reason = None
        if column is None:
            values = plain[name]
        elif not len(column.cells):
            if name in request.named("force", "subject", "event", "exposure"):
                raise TableError(f"Column {name!r} is empty, so it cannot be used.")
            advice = "" if request.delimiter else " If it holds formulas, recalculate and save."
            request.note("left out", f"Left out {name!r}, which is empty.{advice}", name)
            continue
        elif name in factors:
            values = column.cells.map(tidy)
        else:
            values, reason = _predictor(column, hint, name in vouched, request)
        if reason is None and values.dtype.kind == "f":
            numbers = np.asarray(values)
            reason = kinds.judge(name, numbers, name in vouched, name == first_name, request)
        if reason is None:
            used[name] = values
        else:
            text = f"Left out {name!r}, which {reason}. To use it, pass {request.spell('keep')}."
            request.note("left out", text, name)
    like_ids = [name for name in used if kinds.is_like_an_id(np.asarray(used[name]))]
    if len(frame) > 20 and (doubtful := [name for name in like_ids if name not in vouched]):
        finding = f"Each row has a different whole number in {a_few_names(doubtful)}."
        advice = f"Give any that is an ID or a date to {request.spell('drop')}."
        request.note("identifier", f"{finding} {advice}", *doubtful)
    return pd.DataFrame(used, frame.index, copy=len(used) > len(frame))  # a copy joins many columns


def _require_numbers(column: Numbers, request: Request) -> None:
    if len(column.cells) and column.is_numeric:
        return
    if column.name != request.response:
        raise TableError(f"The exposure {column.name!r} is not numeric.")
    problem = f"The response {column.name!r} is not numeric."
    if column.cells.str.casefold().nunique() == 2 and request.family.is_least_squares:
        raise TableError(f"{problem} For its two classes, {request.rerun(family='binomial')}")
    raise TableError(f"{problem} {cautions.advice_on_classes(request)}")


def _predictor(
    column: Numbers, hint: str | None, vouched: bool, request: Request
) -> tuple[pd.Series, str | None]:
    """Read a column as numbers or as levels or, unless the user vouches for it, say why not."""
    name = column.name
    is_numeric = column.is_numeric and name not in request.categories
    reason = None if vouched else kinds.why_not_a_predictor(name, column.cells, is_numeric)
    if reason in (kinds.LOOKS_LIKE_AN_ID, kinds.HOLDS_LABELS) and not request.roles["subject"]:
        cautions.repeating_id(name, column.cells, request)
    if reason is not None:
        return column.cells, reason
    if is_numeric:
        return column.values(hint, request), None
    return kinds.to_levels(name, column.cells, request), None


def read_durations(frame: pd.DataFrame, request: Request) -> None:
    """Convert the columns of durations. Bare times are times of day, and stay.

    That is, unless one passes 24 hours; or none reaches one hour, as with minutes and seconds.
    """
    text = frame.select_dtypes(exclude="number")
    set_aside = request.named(*FACTORS, "drop")
    for name, head in zip(text.columns, text.iloc[:HEAD_ROWS].to_numpy().T, strict=True):
        if name in set_aside or ":" not in "".join(head):
            continue
        cells = [cell for cell in frame[name].unique() if DURATION.fullmatch(cell)]
        days = pd.to_timedelta(cells, errors="coerce") / pd.Timedelta(days=1)
        if any("day" in cell for cell in cells) or (days > 1).any() or 0 < days.max() < 1 / 24:
            numbers = dict(zip(cells, map(Number, days.tolist()), strict=True))
            column = [numbers.get(cell, cell) for cell in frame[name]]
            frame[name] = pd.Series(column, frame.index, object)
            request.note("numbers", f"Column {name!r} holds durations, read as days.", name)
