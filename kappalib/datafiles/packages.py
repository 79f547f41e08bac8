"""The files of Stata, SPSS and Parquet, as rows of values below a row of names."""

import io
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from kappalib.datafiles.options import MAX_BYTES, MAX_CELLS, TableError, check_limit
from kappalib.datafiles.request import Request

Values = Iterator[Iterable[Any]]
BATCH = 256  # rows of a Parquet file, which are unpacked before their size is known


class Coded(NamedTuple):
    """A stored value that has a label."""

    code: Any
    label: str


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
        # pandas has no public way to say which set of labels a column uses.
        uses = zip(frame.columns, reader._lbllist, strict=True)
    return _values(frame, {name: label_sets.get(used, {}) for name, used in uses})


def _spss(data: bytes, request: Request) -> Values:
    pyreadstat = _optional("pyreadstat", "SPSS")
    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True)
    check_limit((about.number_rows or 0) * about.number_columns, MAX_CELLS, "cells")
    # Months, quarters and weeks are dates too, and would otherwise come as seconds since 1582.
    formats = about.original_variable_types.values()
    periods = [name for name in formats if re.match("(MO|Q|WK)YR", name or "")]
    frame, _ = pyreadstat.read_sav(io.BytesIO(data), extra_date_formats=periods)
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
    for name in frame.select_dtypes("timedelta"):
        request.note("numbers", f"Column {name!r} holds durations, read as days.", name)
        frame[name] /= pd.Timedelta(days=1)
    return _values(frame.loc[:, ~frame.columns.str.fullmatch(r"__index_level_\d+__")], {})


def _optional(module: str, format_name: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise TableError(
            f"{format_name} files need kappalib's 'formats' extra: pip install '.[formats]' in the "
            "checkout. Or save the table as CSV."
        ) from None


READERS = {"Stata file": _stata, "SPSS file": _spss, "Parquet file": _parquet}
