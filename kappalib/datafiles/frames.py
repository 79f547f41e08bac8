"""From a file to named columns, with short cuts for columns of plain numbers.

A Python string for every cell is what makes reading slow. So where a file's first rows show columns
of plain numbers, pandas parses those. At any surprise the whole file is read cell by cell instead.
"""

import io
import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from kappalib.datafiles.cells import Text, lines_of, read_source, split_text
from kappalib.datafiles.columns import has_telling_name
from kappalib.datafiles.layout import SUMMARY, name_columns, to_frame
from kappalib.datafiles.numbers import PATTERNS
from kappalib.datafiles.options import ReadOptions, TableError
from kappalib.datafiles.request import FACTORS, Request
from kappalib.datafiles.roles import assign_roles
from kappalib.datafiles.text import Number, Row, tidy

LONG = 2000  # rows
SAMPLE = 100  # rows, which show how the file is laid out


def read_frame(request: Request) -> pd.DataFrame:
    """Give the columns, as text or as plain numbers, by row number."""
    source = read_source(request)
    if isinstance(source, Text):
        with suppress(TableError):  # the full reading will say what is wrong
            if (frame := _long_frame(source, request)) is not None:
                return frame
        source = split_text(source.text, request)
    return to_frame(source, request)


def _long_frame(source: Text, request: Request) -> pd.DataFrame | None:
    text, utf8, file = source
    delimiter = str(request.delimiter)
    options = request.options
    n_rows = text.count("\n") - text.endswith("\n")
    if n_rows < LONG or delimiter == " " or options.transpose or options.skip_rows:
        return None
    head = split_text("".join(islice(lines_of(text), SAMPLE + 1)), request)
    header = list(head[0][1]) if head else []
    numeric = _plain_in_head(head, header, replace(request, notices=[]))
    last_cells = re.split(f'["\n{re.escape(delimiter)}]', text[-500 * len(header) :])
    if not numeric or any(SUMMARY.fullmatch(cell.strip()) for cell in last_cells):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # of mixed columns, which are refused below
            frame = pd.read_csv(
                file or io.BytesIO(utf8),  # only a file gets pandas' threads
                compression=None,
                sep=delimiter,
                header=None,
                skiprows=1,
                dtype={j: object for j in range(len(header)) if j not in numeric},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except ValueError:
        return None
    if frame.shape != (n_rows, len(header)):
        return None
    for j in frame:
        if j not in numeric:
            frame[j] = pd.Series([cell.strip() for cell in frame[j].tolist()], dtype=object)
        elif frame[j].dtype.kind != numeric[j] or not _are_ordinary(frame[j].to_numpy(), options):
            return None
    return name_columns(frame.set_axis(np.arange(n_rows) + 2), header, request)


def _plain_in_head(head: list[Row], header: list[str], request: Request) -> dict[int, str]:
    """Give the positions of the plain columns, each with "f" for decimals or "i" for integers."""
    if any(len(cells) != len(header) for _, cells in head):
        return {}
    frame = to_frame(head, request)
    if frame.index.tolist() != list(range(2, SAMPLE + 2)):  # there is a title, or an empty row
        return {}
    assign_roles(frame, request)
    plain, _ = plain_columns(frame, request.options, request.named(*FACTORS))
    names = list(map(tidy, header))
    unique = [j for j, name in enumerate(names) if name in plain and names.count(name) == 1]
    return {j: "f" if "." in "".join(frame[names[j]]) else "i" for j in unique}


def plain_columns(
    frame: pd.DataFrame, options: ReadOptions, set_aside: Collection[str]
) -> tuple[dict[str, np.ndarray], bool]:
    """Give the columns that the full reading would leave unchanged, as numbers.

    Also say whether any of them shows that the decimal mark is a point.
    """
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
        if not _are_ordinary(values, options):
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


def _are_ordinary(values: np.ndarray, options: ReadOptions) -> bool:
    """Say whether all the numbers are finite, and none is a code for a missing value."""
    for word in options.missing:
        with suppress(ValueError):
            if float(word.replace(",", ".")) in values:
                return False
    return bool(np.isfinite(values).all())
