"""Workbooks, and the files of statistical packages."""

import io
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from clean_table import CLEAN, CSV, as_bytes, as_ods, assert_clean, binary_forms
from helpers import OptionalModule, needs
from numpy.testing import assert_allclose

from kappalib.datafiles import packages
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions, TableError

pa = OptionalModule("pyarrow")
pq = OptionalModule("pyarrow.parquet")
pyreadstat = OptionalModule("pyreadstat")
DATA = Path(__file__).parents[1] / "data"


def test_workbooks(read, tmp_path):
    def save(**sheets):
        with pd.ExcelWriter(tmp_path / "table.xlsx") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
        return (tmp_path / "table.xlsx").read_bytes()

    dated = CLEAN.assign(seen=pd.date_range("2021-01-01", periods=24))
    assert_clean(read(save(notes=pd.DataFrame({"about": ["a survey"]}), data=dated)))
    with pytest.raises(TableError, match="--sheet"):
        read(save(old=CLEAN[::-1], new=CLEAN))
    assert_clean(read(None, sheet="new"))
    with pytest.raises(TableError, match="not a readable workbook"):
        read(save(data=CLEAN)[:500])


def test_the_format_changes_nothing(read, tmp_path):
    for content in binary_forms(tmp_path).values():
        assert_clean(read(content))
    assert_clean(read(CLEAN.T.to_csv(), transpose=True))
    assert_clean(read("A title\n" + CLEAN.T.to_csv(sep=";", header=False), transpose=True))


def test_old_formats(read):
    data = read((DATA / "small.xls").read_bytes(), "y")
    assert data.X.to_dict("list") == {"dose": [1.001, 2.5, 0.25], "site=b": [0, 1, 0]}
    assert data.y.tolist() == [3.5, 1.25, 8]
    stata = pd.read_stata(DATA / "small.dta")
    assert_allclose(read((DATA / "small.dta").read_bytes(), "y").y, stata["y"])


def test_a_missing_reader_names_its_extra(read, monkeypatch):
    content = parquet_with(range(24))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(TableError, match="'formats' extra"):
        read(content)


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_stored_numbers_ignore_the_decimal_mark_of_text(read, options):
    data = read((DATA / "numeric_cells_x1000.xlsx").read_bytes(), "y", **options)
    assert data.X.iloc[0].tolist() == [1.001, 0.5]
    mixed = pd.DataFrame({"a": [1.001, "2,5", 1.25], "score": [1.5, 2.5, 0.5]})
    assert read(as_bytes(mixed.to_excel, index=False), **options).X["a"].tolist() == [
        1.001,
        2.5,
        1.25,
    ]


def test_names(read):
    assert "blood pressure" in read((DATA / "x000D.xlsx").read_bytes(), "y").X
    persian = "\u0645\u06cc\u200c\u0631\u0648\u0645"
    assert read(CSV.replace("score", persian), persian.replace("\u200c", "")).y.name == persian
    assert read(CSV.replace("score", "self"), "self").y.name == "self"


def parquet_with(values):
    buffer = io.BytesIO()
    pq.write_table(pa.Table.from_pandas(CLEAN).append_column("v", pa.array(values)), buffer)
    return buffer.getvalue()


def test_the_types_of_parquet(read):
    needs("pyarrow")
    assert_clean(read(as_bytes(CLEAN.set_index([CLEAN.index[::-1], np.arange(24) % 5]).to_parquet)))
    amounts = parquet_with([Decimal("184.720"), Decimal("1.500")] * 12)
    assert read(amounts, decimal=",").X["v"].tolist() == [184.72, 1.5] * 12
    durations = parquet_with(pd.to_timedelta([12, 48, 72] * 8, "h"))
    assert read(durations).X["v"].tolist() == [0.5, 2, 3] * 8
    long_ids = parquet_with([None] + [2**60 + i // 2 for i in range(1, 24)])
    assert len(set(read(long_ids, subject="v", drop_missing=True).subjects)) == 12


def test_a_parquet_file_is_measured_unpacked(read):
    text = pa.DictionaryArray.from_arrays(np.zeros(30_000, "i4"), ["terms " * 7000])
    pq.write_table(pa.table({"score": np.arange(30_000), "v": text}), buffer := io.BytesIO())
    with pytest.raises(TableError, match=r"more than .* bytes"):
        read(buffer.getvalue())


def edited_ods(frame, *replacements):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_ods(frame))) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            content = old.read(name).decode()
            for before, after in replacements:
                content = content.replace(before, after)
            new.writestr(name, content)
    return buffer.getvalue()


def test_a_far_cell_of_an_ods_file_is_refused_before_it_is_loaded(read):
    gap = '<table:table-cell table:number-columns-repeated="1000"/>'
    far = (
        f'<table:table-row table:number-rows-repeated="90000">{gap}</table:table-row>'
        f'<table:table-row>{gap}<table:table-cell office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    with pytest.raises(TableError, match="more than 25,000,000 cells"):
        read(edited_ods(CLEAN, ("</table:table>", far)))


def test_a_merged_cell_fills_its_rows(read):
    table = CLEAN.assign(site=["A", *["gap"] * 15, *["B"] * 8])
    book = openpyxl.load_workbook(io.BytesIO(as_bytes(table.to_excel, index=False)))
    book.active.merge_cells("G2:G17")
    cell = 'office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    ods = edited_ods(
        table,
        (cell.format("A"), 'table:number-rows-spanned="16" ' + cell.format("A")),
        ("<table:table-cell " + cell.format("gap"), "<table:covered-table-cell/>"),
    )
    for content in (as_bytes(book.save), ods):
        assert read(content).X["site=B"].tolist() == [0] * 16 + [1] * 8


def test_the_newer_errors_of_excel_are_gaps(read):
    table = CLEAN.assign(income=["#SPILL!", "#CALC!", *CLEAN["income"][2:]])
    assert len(read(as_bytes(table.to_excel, index=False), drop_missing=True).y) == 22


def test_the_months_of_spss_are_dates(read, tmp_path):
    table = CLEAN.assign(visit=1.38e10 + 2592000.0 * (np.arange(24) % 7))
    pyreadstat.write_sav(table, tmp_path / "t.sav", variable_format={"visit": "MOYR8"})
    assert_clean(read((tmp_path / "t.sav").read_bytes()))


def test_arff_is_named_and_its_advice_works(read):
    names, _, rows = CSV.partition("\n")
    attributes = "".join(f"@attribute {name} string\n" for name in CLEAN)
    with pytest.raises(TableError, match=r"an ARFF file.*down to @data"):
        read(f"% A survey\n\n@RELATION people\n{attributes}@data\n{rows}")
    assert_clean(read(f"{names}\n{rows}"))


@pytest.mark.parametrize("name", ["_lbllist", "_fmtlist", "_format_version", "_worksheet_path"])
def test_a_private_name_that_has_gone_is_not_blamed_on_the_file(name, tmp_path, monkeypatch):
    frame = pd.DataFrame({"a": range(12), "b": [1, 3, 2] * 4, "score": [5, 1, 2, 7] * 3})
    is_sheet = name == "_worksheet_path"
    file = tmp_path / ("table.xlsx" if is_sheet else "table.dta")
    frame.to_excel(file, index=False) if is_sheet else frame.to_stata(file)
    assert len(read_dataset(file, "score", ReadOptions()).y) == 12
    # The library itself still needs the name, so only kappalib is made to miss it.
    monkeypatch.setattr(packages, "hasattr", lambda thing, key: key != name, raising=False)
    with pytest.raises(TableError, match=f"Your file may be fine.*private name {name}"):
        read_dataset(file, "score", ReadOptions())
