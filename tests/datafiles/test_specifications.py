"""Files as their formats' specifications allow them: signatures, dates, durations and merges."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import subprocess
import sys
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from clean_table import CLEAN, CSV, as_bytes, as_spss, assert_clean
from helpers import OptionalModule, needs

from kappalib.datafiles.options import TableError

pyreadstat = OptionalModule("pyreadstat")
HOURS = [2, 26, 50, 11] * 6
SMALL = CLEAN[["income", "score"]]


@pytest.mark.parametrize("unused", [0, 1, 0x20, 0xFF])
@pytest.mark.parametrize("byteorder", "<>")
def test_the_unused_byte_of_an_old_stata_file(read, unused, byteorder):
    options = {"version": 114, "write_index": False, "byteorder": byteorder}
    content = bytearray(as_bytes(SMALL.to_stata, **options))
    content[3] = unused
    assert read(bytes(content)).y.tolist() == CLEAN["score"].tolist()


def test_an_spss_file_from_another_program(read, tmp_path):
    content = as_spss(CLEAN, tmp_path)
    assert_clean(read(content[:4] + b"Another program".ljust(60) + content[64:]))


@pytest.mark.parametrize(
    "name", ["PAR1", "ARROW1", "FEA1", "BZh91AY", "%PDF", "$FL2", "RDX2", "MATLAB 5.0 MAT", "X"]
)
def test_a_columns_name_is_no_signature(read, name):
    assert read(CSV.replace("Größe", name)).X.columns[0] == name


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (gzip.compress(CSV.encode()), "gzip"),
        (bz2.compress(CSV.encode()), "bzip2"),
        (lzma.compress(CSV.encode()), "xz"),
        (pickle.dumps(CLEAN), "pickle"),
        (as_bytes(lambda file: np.save(file, np.eye(3))), "NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_real_files_of_other_formats_are_named(read, content, kind):
    with pytest.raises(TableError, match=kind):
        read(content)


def test_a_feather_file_is_named(read):
    needs("pyarrow")
    with pytest.raises(TableError, match="Feather"):
        read(as_bytes(CLEAN.to_feather))


def test_unknown_binary_data_are_not_blamed_on_utf_16(read):
    with pytest.raises(TableError, match="binary data"):
        read(b"\0\0\0\0\0\xd8\0\xd8" * 300)


def assert_no_visit(data):
    assert "visit" not in data.variables
    assert any("'visit'" in notice and "dates" in notice for notice in data.notices)


@pytest.mark.parametrize("form", ["%td", "%-td", "%d", "%tm", "%-tq", "%tC", "%tbcal", "%tdDD/NN"])
def test_the_dates_of_stata(read, tmp_path, form):
    table = SMALL.assign(visit=200.0 + np.arange(24) % 7)
    pyreadstat.write_dta(table, tmp_path / "t.dta", variable_format={"visit": form})
    assert_no_visit(read((tmp_path / "t.dta").read_bytes()))


@pytest.mark.parametrize("form", ["DATE11", "ADATE10", "JDATE7", "DATETIME17", "YMDHMS16", "QYR8"])
def test_the_dates_of_spss(read, tmp_path, form):
    table = SMALL.assign(visit=1.38e10 + 86400.0 * (np.arange(24) % 7))
    pyreadstat.write_sav(table, tmp_path / "t.sav", variable_format={"visit": form})
    assert_no_visit(read((tmp_path / "t.sav").read_bytes()))


@pytest.mark.parametrize("frequency", ["M", "Q", "Y", "D"])
def test_the_periods_of_parquet(read, tmp_path, frequency):
    needs("pyarrow")
    periods = pd.period_range("2020-01", periods=4, freq=frequency).repeat(6)
    assert_no_visit(read(as_bytes(SMALL.assign(visit=periods).to_parquet)))


def test_the_periods_of_parquet_in_a_process_that_wrote_none(tmp_path):
    needs("pyarrow")
    periods = pd.period_range("2020-01", periods=4, freq="M").repeat(6)
    CLEAN.assign(visit=periods).to_parquet(file := tmp_path / "t.parquet")
    command = [sys.executable, "-m", "kappalib", "select", file, "--response", "score", "--details"]
    assert "'visit', which holds dates" in " ".join(
        subprocess.check_output(command, text=True).split()
    )


def assert_stay_in_days(data):
    assert data.X["stay"].tolist() == pytest.approx([hours / 24 for hours in HOURS])
    assert any("'stay' holds durations" in notice for notice in data.notices)


@pytest.mark.parametrize("form", ["TIME8", "DTIME11", "MTIME8"])
def test_the_durations_of_spss(read, tmp_path, form):
    table = SMALL.assign(stay=3600.0 * np.array(HOURS))
    pyreadstat.write_sav(table, tmp_path / "t.sav", variable_format={"stay": form})
    assert_stay_in_days(read((tmp_path / "t.sav").read_bytes()))


def test_the_durations_of_a_workbook_and_of_text(read):
    book = openpyxl.Workbook()
    book.active.append(["stay", *SMALL])
    for hours, row in zip(HOURS, SMALL.to_numpy().tolist(), strict=True):
        book.active.append([timedelta(hours=hours), *row])
    assert_stay_in_days(read(as_bytes(book.save)))
    assert_stay_in_days(read(SMALL.assign(stay=pd.to_timedelta(HOURS, "h")).to_csv(index=False)))
    assert_stay_in_days(read(SMALL.assign(stay=[f"{h}:00:00" for h in HOURS]).to_csv(index=False)))


@pytest.mark.parametrize("version", [114, 117])
def test_an_old_stata_file_obeys_the_encoding(read, version):
    table = SMALL.assign(sex=["AAA", "BBB"] * 12, town=pd.Categorical(["CCCC"] * 16 + ["DDDD"] * 8))
    content = as_bytes(table.to_stata, version=version, write_index=False)
    for old, new in {b"AAA": "муж", b"BBB": "жен", b"CCCC": "Омск", b"DDDD": "Тула"}.items():
        content = content.replace(old, new.encode("cp1251"))
    columns = set(read(content, encoding="cp1251").X)
    assert "town=Тула" in columns
    assert columns & {"sex=муж", "sex=жен"}
    assert any("Latin-1" in notice and "--encoding" in notice for notice in read(content).notices)
    with pytest.raises(TableError, match="not utf-8"):
        read(content, encoding="utf-8")


def as_xlsb(rows, merges):
    """Write one sheet, in the records of [MS-XLSB]."""

    def number(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + number(value // 128)

    def record(kind, body=b""):
        return number(kind) + number(len(body)) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def link(kind, target):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        one = f'<Relationship Id="rId1" Type="{kinds}/{kind}" Target="{target}"/>'
        return f"<Relationships>{one}</Relationships>"

    extent = struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)
    sheet = [record(129), record(148, extent), record(145)]
    for i, row in enumerate(rows):
        sheet.append(record(0, struct.pack("<I13x", i)))
        for j, value in enumerate(row):
            place = struct.pack("<I4x", j)
            if isinstance(value, str):
                sheet.append(record(6, place + text(value)))
            elif value is not None:
                sheet.append(record(5, place + struct.pack("<d", value)))
    sheet += [record(146), record(177, struct.pack("<I", len(merges)))]
    sheet += [record(176, struct.pack("<4I", *merge)) for merge in merges]
    sheet += [record(178), record(130)]
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("data"))
    book = [record(131), record(143), listed, record(144), record(132)]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("_rels/.rels", link("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", b"".join(book))
        archive.writestr("xl/_rels/workbook.bin.rels", link("worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", b"".join(sheet))
    return buffer.getvalue()


def test_a_merged_cell_of_an_xlsb_file_fills_its_rows(read):
    sites = ["A", *[None] * 15, "B", *[None] * 7]
    body = [[*row, site] for row, site in zip(SMALL.to_numpy(), sites, strict=True)]
    content = as_xlsb([[*SMALL, "site"], *body], [(1, 16, 2, 2), (17, 24, 2, 2)])
    assert read(content).X["site=B"].tolist() == [0] * 16 + [1] * 8


def test_labels_with_spaces_in_aligned_columns_are_blamed_and_the_advice_works(read):
    aligned = CLEAN.to_string(index=False)
    with pytest.raises(TableError, match=r"a label with a space.*double quotes"):
        read(aligned)
    assert_clean(read(aligned.replace("São Paulo", '"São Paulo"')))
