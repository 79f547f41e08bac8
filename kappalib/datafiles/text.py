"""Cells and names as text."""

import re
import unicodedata
from collections.abc import Iterable

from kappalib.datafiles.options import MAX_CELLS, MAX_COLUMNS, check_limit

Row = tuple[int, list[str]]  # its number in the file, from 1, and its cells

HEAD_ROWS = 60  # the header and the delimiter are looked for in these
NUMBER_LIKE = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and other scripts
_WITHOUT_JOINERS = str.maketrans("", "", JOINERS)


class Number(str):
    """A cell that the file stores as a number. No decimal mark has any bearing on it."""

    __slots__ = ()


class Date(Number):
    """A date that the file stores as a count of days or of other periods."""

    __slots__ = ()


class Labelled(str):
    """A code with a value label. It reads as the code, and ``stored`` is that cell by itself."""

    stored: str
    label: str


def tidy(text: str) -> str:
    """Remove stray spaces and invisible characters."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    visible = "".join(letter for letter in spaced if letter.isprintable() or letter in JOINERS)
    return visible.strip(" " + JOINERS)


def count_numbers(cells: Iterable[str]) -> int:
    """Count the cells that look like numbers."""
    return sum(bool(NUMBER_LIKE.fullmatch(cell)) for cell in cells)


def same_name(first: str, second: str) -> bool:
    """Compare names, ignoring case, stray spaces and what cannot be seen."""
    return _key(first) == _key(second)


def holds_name(cells: list[str], name: str) -> bool:
    """Say whether any cell is a name. One look at them all rules out nearly every row of data."""
    key = _key(name)
    return key in _key(" ".join(cells)) and any(_key(cell) == key for cell in cells)


def _key(name: str) -> str:
    return tidy(name).translate(_WITHOUT_JOINERS).casefold()


def collect(rows: Iterable[Row]) -> list[Row]:
    """Keep the rows that hold anything, and stop as soon as there are too many cells."""
    kept = []
    count = 0
    for number, cells in rows:
        count += len(cells) or 1
        check_limit(len(cells), MAX_COLUMNS, "columns")
        check_limit(count, MAX_CELLS, "cells")
        if any(cells):
            kept.append((number, cells))
    return kept
