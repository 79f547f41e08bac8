"""A short cut for columns of plain numbers, which are most of any large table.

It takes only the columns that the full reading would give unchanged, and leaves it all the others.
"""

from collections.abc import Collection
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
    parsed = frame.select_dtypes("number")  # by the short cut for long files
    columns = {name: column.to_numpy(float) for name, column in parsed.items()}
    any_point = any(kind.kind == "f" for kind in parsed.dtypes)
    frame = frame.drop(columns=parsed.columns)
    for name, cells in zip(frame.columns.tolist(), frame.to_numpy().T, strict=True):
        if name in set_aside or has_telling_name(name):
            continue
        try:
            values = cells.astype(float)
        except ValueError:
            continue
        written = cells.tolist()
        if not are_ordinary(values, options):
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


def are_ordinary(values: np.ndarray, options: ReadOptions) -> bool:
    """Say whether all the numbers are finite, and none is a code for a missing value."""
    for word in options.missing:
        with suppress(ValueError):
            if float(word.replace(",", ".")) in values:
                return False
    return bool(np.isfinite(values).all())
