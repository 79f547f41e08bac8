"""The short cuts for plain numbers and for long files change nothing but the time."""

import numpy as np
import pytest

from kappalib.datafiles import frames, reading
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions, TableError
from kappalib.datafiles.request import Request

STYLES = ["{:.2f}", "{:.3f}", "{:.0f}", "{:.3e}", " {:+.1f} ", "{:.4f}"]
ODD_CELLS = ["-999", "NA", "nan", "inf", "1_000", "1,5", "", "1.234", "\u00a07"]
NAMES = ["a", "b", "weight", "id", "No.", "visit date", "row", "c"]


def outcome(file, options):
    try:
        data = read_dataset(file, "y", options)
    except TableError as error:
        return str(error)
    return data.X.to_dict(), data.y.tolist(), data.notices, data.cautions


@pytest.mark.parametrize("seed", range(60))
def test_random_tables_read_the_same_without_them(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    names = [*rng.choice(NAMES, 4, replace=False), "y"]
    columns = []
    for name in names:
        values = [rng.normal(size=25), rng.uniform(1, 900, 25), np.arange(25) + 20210101][
            rng.integers(3)
        ]
        cells = list(map(rng.choice(STYLES).format, values))
        if rng.random() < 0.2:
            cells[rng.choice([3, 20])] = rng.choice(ODD_CELLS)
        columns.append([name, *cells])
    file = tmp_path / "table.csv"
    file.write_text(
        "\n".join(map(rng.choice([";", "\t"]).join, zip(*columns, strict=True))), "utf-8"
    )
    decimal = rng.choice([None, None, None, ".", ","])
    options = ReadOptions(missing=["-999"] * (seed % 2), drop_missing=True, decimal=decimal)
    plainly = outcome(file, options)
    monkeypatch.setattr(frames, "SAMPLE", 8)
    monkeypatch.setattr(frames, "LONG", 10)
    as_if_long = outcome(file, options)
    monkeypatch.setattr(frames, "LONG", 100)
    monkeypatch.setattr(reading, "plain_columns", lambda *_: ({}, False))
    assert plainly == as_if_long == outcome(file, options)


LINES = [f'{i},"{"ab"[i % 2]} ",{i % 7:03},{i % 11 + 0.25},{i * 37 % 101}' for i in range(2500)]


@pytest.mark.parametrize(
    ("line", "is_quick"),
    [
        ("9,a,001,2.5,3", True),
        ("9,Total,001,2.5,3", False),
        ("9,a,001,2.5", False),
        ("9,a,001,2.5,3,4", False),
        ("9,a,001,NA,3", False),
        ("9,a,001,2.5,3.000", False),
        ('9,"a\nb",001,2.5,3', False),
        ("", False),
        ("A note", False),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_long_file_is_read_in_full_at_any_surprise(
    line, is_quick, encoding, tmp_path, monkeypatch
):
    file = tmp_path / "table.csv"
    file.write_text("\n".join([",site,code,x,y", *LINES, line, ""]), encoding)
    options = ReadOptions(categorical=["code"], drop_missing=True)
    request = Request(file, "y", options)
    found = frames._long_frame(frames.read_source(request), request)
    assert (found is not None) == is_quick
    expected = outcome(file, options)
    monkeypatch.setattr(frames, "LONG", 10**6)
    assert outcome(file, options) == expected
