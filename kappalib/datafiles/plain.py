"""A short cut for columns of plain numbers, which are most of any large table.

It takes only the columns that the full reading would give unchanged, and leaves it all the others.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from kappalib.datafiles.columns import has_telling_name
from kappalib.datafiles.numbers import PATTERNS
from kappalib.datafiles.options import ReadOptions
from kappalib.datafiles.text import Number


def plain_columns(
    frame: pd.DataFrame, options: ReadOptions, set_aside: Collection[str]
) -> tuple[dict[str, np.ndarray], bool]:
    """Give such columns' values, and whether any of them shows that the decimal mark is a point."""
    columns: dict[str, np.ndarray] = {}
    any_point = False
    codes = _numeric_codes(options.missing)
    for name, cells in zip(frame.columns.tolist(), frame.to_numpy().T, strict=True):
        if name in set_aside or has_telling_name(name):
            continue
        try:
            values = cells.astype(float)
        except ValueError:
            continue
        written = cells.tolist()
        if not np.isfinite(values).all() or (codes and np.isin(values, codes).any()):
            continue
        kinds = set(map(type, written))
        if kinds == {str}:
            text = "".join(written)
            has_point = "." in text
            could_be_thousands = has_point and all(map(PATTERNS[","].fullmatch, written))
            if "_" in text or could_be_thousands or (has_point and options.decimal == ","):
                continue
            any_point |= has_point
        elif kinds != {Number}:
            continue
        columns[name] = values
    return columns, any_point


def _numeric_codes(spellings: Sequence[str]) -> list[float]:
    codes = []
    for word in spellings:
        with suppress(ValueError):
            codes.append(float(word.replace(",", ".")))
    return codes
