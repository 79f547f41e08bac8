"""From a file to named columns, with a short cut for long text files.

A Python string for every cell is what makes reading slow. So where a file's first rows show columns
of plain numbers, pandas parses those. At any surprise the whole file is read cell by cell instead.
"""

import io
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from kappalib.datafiles.cells import Text, lines_of, read_source, split_text
from kappalib.datafiles.layout import SUMMARY, name_columns, to_frame
from kappalib.datafiles.options import TableError
from kappalib.datafiles.plain import are_ordinary, plain_columns
from kappalib.datafiles.request import FACTORS, Request
from kappalib.datafiles.roles import assign_roles
from kappalib.datafiles.text import Row, tidy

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
        elif frame[j].dtype.kind != numeric[j] or not are_ordinary(frame[j].to_numpy(), options):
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
