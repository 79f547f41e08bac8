"""Workbooks and statisticians' files, as rows of cells. Each is known by its first bytes."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import pandas as pd

from kappalib.checks import suggestion
from kappalib.datafiles.options import MAX_BYTES, TableError, check_limit
from kappalib.datafiles.packages import READERS, Coded
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import HEAD_ROWS, Labelled, Number, Row, collect, same_name
from kappalib.datafiles.workbooks import UNPACK, Sheets, calamine_sheets, zipped_sheets

READABLE = {
    rb"PK\x03\x04": "workbook",
    rb"\xd0\xcf\x11\xe0": "xls workbook",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "Stata file",
    rb"\$FL[23]@": "SPSS file",
    rb"PAR1": "Parquet file",
}
EXPORT = "Export the table as CSV."
UNREADABLE = {
    rb"\x1f\x8b": f"a gzip archive. {UNPACK} If it is R data, use write.csv.",
    rb"BZh[1-9]1AY": f"a bzip2 archive. {UNPACK}",
    rb"\xfd7zXZ": f"an xz archive. {UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard archive. {UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {UNPACK}",
    rb"RD[ABX][23]\n|X\n\x00\x00\x00": "an R data file. Save the table with write.csv.",
    rb"\x00{12}\xc2\xea\x81\x60": f"a SAS data set. {EXPORT}",
    rb"HEADER RECORD\*{7}": f"a SAS transport file. {EXPORT}",
    rb"ARROW1|FEA1\x00": f"a Feather file. {EXPORT}",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file. {EXPORT}",
    rb"\x89HDF": f"an HDF5 file. {EXPORT}",
    rb"\x93NUMPY": f"a NumPy array. {EXPORT}",
    rb"\x80[\x02-\x05]": f"a Python pickle. {EXPORT}",
    rb"SQLite format 3": f"an SQLite database. {EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?(\s|%.*)*+@relation\s": (
        "an ARFF file, as from Weka or OpenML. Save it as CSV in Weka; or, in an editor, replace "
        "all down to @data by one line of the attributes' names, with commas between them."
    ),
    rb"%PDF": f"a PDF document. {EXPORT}",
    rb"\x89PNG|\xff\xd8\xff": f"a picture. {EXPORT}",
}


def binary_kind(data: bytes) -> str | None:
    """Name a binary format that can be read, refuse a known one that cannot, or give None."""
    for signature, description in UNREADABLE.items():
        if re.match(signature, data):
            raise TableError(f"This is {description}")
    return next((kind for signature, kind in READABLE.items() if re.match(signature, data)), None)


def read_binary(data: bytes, kind: str, request: Request) -> list[Row]:
    """Read the table, or the sheet that is named or that mentions the response."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and the like, which do not matter here
            if kind.endswith("workbook"):
                sheets = zipped_sheets(data) if kind == "workbook" else calamine_sheets(data)
                return collect(_rows(sheets[_choose_sheet(sheets, request)]()))
            if request.options.sheet is not None:
                raise TableError(f"This is a {kind}, which has no sheets. Leave --sheet out.")
            return collect(_rows(READERS[kind](data, request)))
    except (TableError, KeyboardInterrupt):
        raise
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
            "with --sheet."
        )
    chosen = fitting[0] if fitting else max(heads, key=lambda name: len(heads[name]))
    if len(sheets) > 1:
        request.note("layout", f"The sheet {chosen!r} was read. For another, pass --sheet.")
    return chosen
