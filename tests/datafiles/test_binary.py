"""Workbooks, and the files of statistical packages."""

import sys
from pathlib import Path

import pandas as pd
import pytest
from clean_table import CLEAN, CSV, as_bytes, assert_clean, binary_forms
from numpy.testing import assert_allclose

from kappalib.datafiles.options import TableError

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
    content = as_bytes(CLEAN.to_parquet)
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
