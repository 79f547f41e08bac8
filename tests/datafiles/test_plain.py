"""The short cut for plain numbers changes nothing but the time."""

import numpy as np
import pytest

from kappalib.datafiles import reading
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions, TableError

STYLES = ["{:.2f}", "{:.3f}", "{:.0f}", "{:.3e}", " {:+.1f} ", "{:.4f}"]
ODD_CELLS = ["-999", "NA", "nan", "inf", "1_000", "1,5", "", "1.234", "\u00a07"]
NAMES = ["a", "b", "weight", "id", "No.", "visit date", "row", "c"]


def outcome(file, options):
    try:
        data = read_dataset(file, "y", options)
    except TableError as error:
        return str(error)
    return data.X.to_dict(), data.y.tolist(), data.notices, data.cautions


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_read_the_same_without_it(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    names = [*rng.choice(NAMES, 4, replace=False), "y"]
    columns = []
    for name in names:
        values = [rng.normal(size=25), rng.uniform(1, 900, 25), np.arange(25) + 20210101][
            rng.integers(3)
        ]
        cells = list(map(rng.choice(STYLES).format, values))
        if rng.random() < 0.2:
            cells[3] = rng.choice(ODD_CELLS)
        columns.append([name, *cells])
    file = tmp_path / "table.csv"
    file.write_text(
        "\n".join(map(rng.choice([";", "\t"]).join, zip(*columns, strict=True))), "utf-8"
    )
    decimal = rng.choice([None, None, None, ".", ","])
    options = ReadOptions(missing=["-999"] * (seed % 2), drop_missing=True, decimal=decimal)
    quickly = outcome(file, options)
    monkeypatch.setattr(reading, "plain_columns", lambda *_: ({}, False))
    assert quickly == outcome(file, options)
