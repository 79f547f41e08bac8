"""The files of Stata, SPSS and Parquet, as rows of values below a row of names."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd

from kappalib.datafiles.options import MAX_BYTES, MAX_CELLS, TableError, check_limit
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import tidy

Values = Iterator[Iterable[Any]]
BATCH = 256  # rows of a Parquet file, which are unpacked before their size is known
STATA_DATE = re.compile("%-?(t(?!g)|d)")  # %tg is a plain count of any periods
SPSS_DATE = re.compile("[AEJS]?DATE|YMDHMS")
SPSS_DURATION = re.compile("[DM]?TIME")


class Coded(NamedTuple):
    """A stored value that has a label."""

    code: Any
    label: str


class Dated(NamedTuple):
    """A date that its library leaves as a number."""

    ordinal: Any


def _mark_dates(frame: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if pd.api.types.infer_dtype(frame[name]) in ("integer", "floating"):
            frame[name] = pd.Series(map(Dated, frame[name]), frame.index, object)


def _values(frame: pd.DataFrame, labels: dict[str, dict[Any, str]]) -> Values:
    check_limit(frame.size, MAX_CELLS, "cells")
    yield frame.columns
    # Each column keeps its own type, so that a float32 prints as it was typed.
    columns = (
        [Coded(v, known[v]) if v in known else v for v in column.array]
        if (known := labels.get(str(name)))
        else column.array
        for name, column in frame.items()
    )
    yield from zip(*columns, strict=True)


def _stata(data: bytes, request: Request) -> Values:
    with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # pandas has no public way to give each column's labels and format, or the file's version.
        private = partial(private_attribute, reader, library="pandas")
        uses = private("_lbllist")
        formats = dict(zip(frame.columns, private("_fmtlist"), strict=True))
        is_unicode = private("_format_version") >= 118
    _mark_dates(frame, [name for name in formats if STATA_DATE.match(formats[name])])
    if not is_unicode:
        recode = partial(_recoded, request=request)
        texts = frame.select_dtypes(exclude="number").columns
        frame[texts] = frame[texts].map(recode)
        frame = frame.rename(columns=recode)
        for labels in label_sets.values():
            labels.update({code: recode(label) for code, label in labels.items()})
    by_column = zip(frame.columns, uses, strict=True)
    return _values(frame, {name: label_sets.get(used, {}) for name, used in by_column})


def _recoded(value: Any, request: Request) -> Any:
    """Undo pandas' guess of Latin-1. Before version 14, Stata's files name no encoding."""
    if not isinstance(value, str) or value.isascii():
        return value
    option = request.spell("encoding")
    if (encoding := request.options.encoding) is None:
        finding = "This Stata file names no encoding, and was read as Latin-1."
        if (text := f"{finding} If names look wrong, pass {option}.") not in request.notices:
            request.note("encoding", text)
        return value
    try:
        return value.encode("latin-1").decode(encoding)
    except (LookupError, UnicodeDecodeError):
        raise TableError(f"The file's text is not {encoding}. Pass another {option}.") from None


def _spss(data: bytes, request: Request) -> Values:
    pyreadstat = _optional("pyreadstat", "SPSS")

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        return pyreadstat.read_sav(io.BytesIO(data), encoding=request.options.encoding, **options)

    _, about = read(metadataonly=True)
    check_limit((about.number_rows or 0) * about.number_columns, MAX_CELLS, "cells")
    # Months, quarters and weeks are dates too, and would otherwise come as seconds since 1582.
    formats = {name: form or "" for name, form in about.original_variable_types.items()}
    periods = [form for form in formats.values() if re.match("(MO|Q|WK)YR", form)]
    frame, _ = read(extra_date_formats=periods)
    _mark_dates(frame, [name for name in formats if SPSS_DATE.match(formats[name])])
    # pyreadstat takes a duration for a time of day, and so loses its whole days.
    if durations := [name for name in formats if SPSS_DURATION.match(formats[name])]:
        seconds, _ = read(usecols=durations, disable_datetime_conversion=True)
        for name in durations:
            frame[name] = pd.to_timedelta(seconds[name], unit="s")
    return _values(frame, about.variable_value_labels)


def _parquet(data: bytes, request: Request) -> Values:
    file = _optional("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(data))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    check_limit(sum(chunk.num_values for chunk in chunks), MAX_CELLS, "cells")
    check_limit(sum(chunk.total_uncompressed_size for chunk in chunks), MAX_BYTES, "bytes")
    batches = []
    n_bytes = 0
    for batch in file.iter_batches(BATCH):
        n_bytes += batch.nbytes
        check_limit(n_bytes, MAX_BYTES, "bytes")
        batches.append(batch)
    table = import_module("pyarrow").Table.from_batches(batches, file.schema_arrow)
    # A named index becomes a column, and long integers with gaps stay exact.
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for name in [field.name for field in table.schema if field.type.num_fields]:
        request.note("left out", f"Left out {name!r}, which holds lists or records.", name)
        del frame[name]
    # Unless pandas has registered its types with Arrow, a period comes as its number.
    extensions = {f.name: (f.metadata or {}).get(b"ARROW:extension:name") for f in table.schema}
    _mark_dates(frame, [name for name in frame if extensions[name] == b"pandas.period"])
    # Arrow forgets a Categorical of numbers, but pandas notes it beside the table.
    described = (table.schema.pandas_metadata or {}).get("columns", [])
    categories = [
        column["field_name"] for column in described if column["pandas_type"] == "categorical"
    ]
    request.categories = set(map(tidy, [*categories, *frame.select_dtypes("category")]))
    return _values(frame.loc[:, ~frame.columns.str.fullmatch(r"__index_level_\d+__")], {})


def private_attribute(thing: Any, name: str, library: str) -> Any:
    """Read an attribute, and blame the library's version, not the file, if it has gone."""
    if not hasattr(thing, name):
        raise TableError(
            f"Your file may be fine, but kappalib reads this format through {library}'s private "
            f"name {name}, which {library} {version(library)} no longer has. Save the table as "
            f"CSV, or install the {library} that kappalib's requirements.txt names."
        )
    return getattr(thing, name)


def _optional(module: str, format_name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise TableError(
            f"{format_name} files need kappalib's 'formats' extra ({error}): pip install "
            "'.[formats]' in the checkout. Or save the table as CSV."
        ) from error


READERS = {"Stata file": _stata, "SPSS file": _spss, "Parquet file": _parquet}
