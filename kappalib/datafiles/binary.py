"""Workbooks and statisticians' files, as rows of cells."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import pandas as pd

from kappalib.checks import suggestion
from kappalib.datafiles.options import MAX_BYTES, TableError, check_limit
from kappalib.datafiles.packages import READERS, Coded, Dated
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import HEAD_ROWS, Date, Labelled, Number, Row, collect, same_name
from kappalib.datafiles.workbooks import Sheets, calamine_sheets, zipped_sheets


def read_binary(data: bytes, kind: str, request: Request) -> list[Row]:
    """Read the table, or the sheet that is named or that mentions the response."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and the like, which do not matter here
            if kind.endswith("workbook"):
                sheets = zipped_sheets(data) if kind == "workbook" else calamine_sheets(data)
                return collect(_rows(sheets[_choose_sheet(sheets, request)]()))
            return collect(_rows(READERS[kind](data, request)))
    except (TableError, KeyboardInterrupt):
        raise
    except ImportError as error:
        raise TableError(
            f"The reader of a {kind} could not be imported ({error}). Install kappalib again, or "
            "save the table as CSV."
        ) from error
    except BaseException as error:  # damage shows in many ways, and a Rust panic is no Exception
        raise TableError(
            f"This is not a readable {kind} ({error}). Save it as CSV or xlsx."
        ) from error


def _rows(values: Iterable[Iterable[Any]]) -> Iterator[Row]:
    n_letters = 0  # a long text that the file stores once may stand in every row
    for number, row in enumerate(values, 1):
        cells = [_cell(value) for value in row]
        n_letters += sum(map(len, cells))
        check_limit(n_letters, MAX_BYTES, "bytes")
        yield number, cells


def _cell(value: Any) -> str:
    if isinstance(value, Coded):
        cell = Labelled(stored := _cell(value.code))
        vars(cell).update(stored=stored, label=value.label.strip() or str(stored))
        return cell
    if isinstance(value, Dated | pd.Period):
        return Date(number) if (number := _cell(value.ordinal)) else ""
    if isinstance(value, timedelta):
        return str(pd.Timedelta(value))  # which always names the days
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else Number(str(value).removesuffix(".0"))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    # A workbook spells a control character, such as a carriage return, as _x000D_.
    return re.sub(r"_x00([01][\dA-F])_", lambda code: chr(int(code[1], 16)), str(value)).strip()


def _choose_sheet(sheets: Sheets, request: Request) -> str:
    response = request.response
    if (sheet := request.options.sheet) is not None:
        if sheet not in sheets:
            raise TableError(f"There is no sheet {sheet!r}. {suggestion(sheet, sheets)}")
        return sheet
    heads = {
        name: [cell for _, cells in islice(_rows(values()), HEAD_ROWS) for cell in cells if cell]
        for name, values in sheets.items()
    }
    fitting = [name for name, head in heads.items() if any(same_name(c, response) for c in head)]
    if len(fitting) > 1:
        raise TableError(
            f"The sheets {', '.join(map(repr, fitting))} all mention {response!r}. Choose one "
            f"with {request.spell('sheet')}."
        )
    chosen = fitting[0] if fitting else max(heads, key=lambda name: len(heads[name]))
    if len(sheets) > 1:
        text = f"The sheet {chosen!r} was read. For another, pass {request.spell('sheet')}."
        request.note("layout", text)
    return chosen
