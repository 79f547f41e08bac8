"""Numbers as people write them: either decimal mark, thousands separators, signs and symbols."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kappalib.datafiles.columns import MAX_LEVELS
from kappalib.datafiles.gaps import NEED_TIMES
from kappalib.datafiles.options import TableError
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import Number

SPACES = " \u00a0\u202f\u2009'\u2019"  # separate thousands under either decimal mark
MAX_STRAYS = 5  # that advice lists
CURRENCIES = ["R$", "US$", *"$€£¥₹"]
WITH_UNIT = re.compile(r"[-+\u2212]?[\d.,]+\s?(%|[^\W\d_]{1,8}|°[CF])")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    separator = f"[{other}{SPACES}]"
    mark = re.escape(mark)
    grouped = rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?")


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", r"\.")}
TABLES = {".": str.maketrans("", "", "," + SPACES), ",": str.maketrans(",", ".", "." + SPACES)}


@dataclass
class Numbers:
    """A column's cells, missing ones apart, under each reading of the decimal mark."""

    name: str
    cells: pd.Series
    is_predictor: bool = True

    @cached_property
    def readings(self) -> dict[str, np.ndarray]:
        """The values under each mark that reads most cells; NaN marks a cell that is no number."""
        stored = np.array([isinstance(cell, Number) for cell in self.cells.tolist()], bool)
        if not stored.any():
            return _read_text(self.cells)
        values = np.where(stored, self.cells, "nan").astype(float)
        readings = {}
        for mark, written in _read_text(self.cells[~stored]).items():
            readings[mark] = values.copy()
            readings[mark][~stored] = written
        return readings

    @cached_property
    def is_numeric(self) -> bool:
        """Whether this is a column of numbers, perhaps with stray words among them."""
        words = np.isnan(next(iter(self.readings.values())))
        mostly = 2 * words.sum() <= len(words)
        return bool(mostly or self.cells[~words].nunique() > self.cells[words].nunique())

    def values(self, hint: str | None, request: Request) -> pd.Series:
        """Read the column under the mark that the user gave, or that the file hints at."""
        readings = self.readings
        decimal = request.options.decimal
        if decimal is not None and decimal not in readings:
            written = self.cells[[not isinstance(cell, Number) for cell in self.cells]]
            bare = _without_symbols(written.tolist())
            cell = written[[not PATTERNS[decimal].fullmatch(text) for text in bare]]
            raise TableError(
                f"Column {self.name!r} holds {cell.iloc[0]!r} in row {cell.index[0]}, which is no "
                f"number under {request.spell('decimal')} {decimal!r}."
            )
        mark = decimal or (hint if hint in readings else next(iter(readings)))
        if len(readings) == 2 and not (decimal or hint):
            self._doubt_mark(request)
        if (strays := ~np.isfinite(readings[mark])).any():
            raise TableError(self._about_strays(self.cells[strays], request))
        if unit := _unit(self.cells.iloc[:1000].unique().tolist()):
            text = f"Column {self.name!r} was read as numbers, in units of {unit!r}."
            request.note("numbers", text, self.name)
        return pd.Series(readings[mark], self.cells.index)

    def _doubt_mark(self, request: Request) -> None:
        delimiter = request.delimiter
        differs = abs(self.readings["."] - self.readings[","]) > 0
        if not differs.any():
            return
        row, cell = next(self.cells[differs].items())
        doubt = (
            f"Column {self.name!r} holds {cell!r} in row {row}, where the mark could separate "
            "decimals or thousands."
        )
        hundreds = (abs(self.readings["."][~differs]) >= 100).any()  # as in 850 beside 1.234
        comma = request.spell(decimal=",")
        if delimiter == ";" or "," in cell or (hundreds and delimiter):
            raise TableError(f"{doubt} Pass {request.spell(decimal='.')} or {comma}")
        if delimiter:
            text = f"{doubt} It was read as decimal; if not, pass {comma}"
            request.note("numbers", text, self.name)

    def _about_strays(self, strays: pd.Series, request: Request) -> str:
        """Name the cells that are no numbers, and only those remedies that would end the matter."""
        words = strays.unique().tolist()
        remedies = []
        if len(strays) <= MAX_STRAYS:
            remedies.append(request.spell(skip_rows=strays.index))
            remedies.append(request.spell(missing=words, drop_missing=True))
        elif request.family.event_is_apart and not self.is_predictor:  # as "alive" among times
            return f"Column {self.name!r} holds {words[0]!r} in place of a time. {NEED_TIMES}"
        elif len(words) <= MAX_STRAYS:  # so many rows may be all those of one outcome, so they stay
            remedies.append(request.spell(missing=words, impute=True))
        # A factor with nearly a level for each row would take minutes, and say nothing.
        if self.is_predictor and self.cells.nunique() <= min(MAX_LEVELS, len(self.cells) / 2):
            remedies.append(request.spell(categorical=self.name))
        elif self.is_predictor and not remedies:
            remedies.append(request.spell(drop=self.name))
        others = f" (and {len(strays) - 1} more)" if len(strays) > 1 else ""
        return (
            f"Column {self.name!r} is numeric, but row {strays.index[0]} holds {words[0]!r}{others}"
            f". Correct it{''.join(f', or pass {remedy}' for remedy in remedies)}"
        )


def _read_text(column: pd.Series) -> dict[str, np.ndarray]:
    cells = column.tolist()
    # The usual case, quickly: plain numbers, and no doubt about the mark.
    with suppress(ValueError):
        values = np.array(cells, float)
        if not any("_" in cell for cell in cells):
            if not all(PATTERNS[","].fullmatch(cell) for cell in cells):
                return {".": values}
            if not any("." in cell for cell in cells):
                return {".": values, ",": values}
    codes, distinct = pd.factorize(column)
    bare = _without_symbols(distinct.tolist())
    both = {}
    for mark, pattern in PATTERNS.items():
        read = [float(c.translate(TABLES[mark])) if pattern.fullmatch(c) else np.nan for c in bare]
        both[mark] = np.array(read)[codes]
    fewest = min(np.isnan(values).sum() for values in both.values())
    return {mark: values for mark, values in both.items() if np.isnan(values).sum() == fewest}


def decimal_hint(columns: Iterable[Numbers], any_point: bool) -> str | None:
    """Give the mark that every unambiguous column uses; ``any_point`` speaks for other columns."""
    readings = [column.readings for column in columns if len(column.cells) and column.is_numeric]
    marks = {mark for by_mark in readings if len(by_mark) == 1 for mark in by_mark}
    if any_point:
        marks.add(".")
    return marks.pop() if len(marks) == 1 else None


def _unit(cells: list[str]) -> str:
    """Find the unit that most cells end in. A few doses such as "5 mg" stay categories."""
    units = Counter(found[1] for cell in cells if (found := WITH_UNIT.fullmatch(cell)))
    unit, count = units.most_common(1)[0] if units else ("", 0)
    return unit if 2 * count > len(cells) and (unit == "%" or count > 5) else ""


def _without_symbols(cells: list[str]) -> list[str]:
    """Drop one currency sign, or a unit that most cells have; spell minus plainly."""
    symbols = [symbol for symbol in CURRENCIES if any(symbol in cell for cell in cells)][:1]
    bare = []
    unit = _unit(cells)
    for cell in cells:
        cell = cell.replace("\u2212", "-").replace("\u2013", "-").removeprefix("'")
        if symbols:
            cell = re.sub(rf"\s*{re.escape(symbols[0])}\s*", "", cell, count=1)
        if unit and cell.endswith(unit):
            cell = cell.removesuffix(unit).strip()
        elif unit == "%" and cell != "0":
            cell = ""  # 0.5 among percentages is ambiguous, so it counts as a stray
        bare.append(re.sub(r"^\((.+)\)$|^([\d.,]+)-$", r"-\1\2", cell))  # accountants' negatives
    return bare
