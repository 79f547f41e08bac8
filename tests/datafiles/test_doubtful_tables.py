"""Gaps, codes for missing values, and responses that least squares does not suit."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kappalib.cli.arguments import parse
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions, TableError

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.normal(20, 3, (200, 6)).round(2), columns=[*"abcde", "y"])
ROW = np.arange(200)
GAPPY = TABLE.assign(
    a=TABLE["a"].mask(ROW == 3),
    b=TABLE["b"].mask(ROW % 10 > 1),
    c=TABLE["c"].mask(ROW < 100),
    site=np.array(["north", "south", None, "south"])[ROW % 4],
    y=TABLE["y"].mask(ROW == 8),
)


@pytest.fixture
def read(tmp_path):
    def read(frame, response="y", **options):
        frame.to_csv(tmp_path / "table.csv", index=False)
        return read_dataset(tmp_path / "table.csv", response, ReadOptions(**options))

    return read


def test_the_message_lists_the_worst_first_and_its_command_keeps_the_most(read):
    with pytest.raises(TableError, match="160 in 'b'; 100 in 'c'; 50 in 'site'; 1 in 'a'") as error:
        read(GAPPY)
    limit = re.search(r"198 rows.*--max-missing (\S+) --drop-missing", str(error.value))[1]
    data = read(GAPPY, max_missing=limit, drop_missing=True)
    assert data.variables == ["a", "d", "e"] and len(data.y) == 198 and data.cautions == []
    assert "'b', 'c', 'site'" in data.notices[0]
    assert "c" in read(GAPPY, max_missing=limit, drop_missing=True, force=["c"]).variables


def test_a_heavy_loss_of_rows_is_a_caution(read):
    (caution,) = read(GAPPY, drop_missing=True).cautions
    assert "Only 15 of 200 rows" in caution and "--max-missing" in caution


def test_imputing_uses_each_column_alone_and_never_fills_the_response(read):
    data = read(GAPPY, impute=True)
    known = GAPPY.drop(8)
    assert_allclose(data.y, known["y"])
    assert_allclose(data.X["c"], known["c"].fillna(known["c"].median()))
    assert data.X["site=(missing)"].sum() == 50
    assert any("99 in 'c'" in notice for notice in data.notices)
    assert "2 column(s)" in data.cautions[0]
    assert data.X.equals(read(GAPPY.assign(y=-GAPPY["y"]), impute=True).X)


@pytest.mark.parametrize(
    ("column", "code"),
    [
        (TABLE["a"], -200),
        (TABLE["a"], 777),
        (rng.lognormal(5, 1, 200).round(), -200),  # near, for so skewed a column, but negative
        (rng.integers(1, 6, 200), 9),
    ],
)
def test_a_repeated_value_far_outside_is_a_caution(read, column, code):
    coded = TABLE.assign(a=np.where(ROW % 20 == 0, code, column))
    (caution,) = read(coded).cautions
    assert "10 times in 'a'" in caution and f"--missing={code}." in caution
    mended = read(coded, missing=[code], drop_missing=True)
    assert len(mended.y) == 190 and mended.cautions == []


def test_ordinary_columns_raise_no_caution(read):
    ordinary = TABLE.assign(
        garage=np.where(ROW % 5, TABLE["a"] * 20, 0),
        likert=rng.integers(-1, 4, 200),
        skewed=rng.lognormal(size=200),
        floored=np.maximum(rng.normal(size=200), -1),
        marital_status=rng.choice(["single", "married"], 200),
    )
    assert read(ordinary).cautions == []


TIME = rng.exponential(300, 200).round() + 1


@pytest.mark.parametrize(
    ("columns", "response", "words", "family", "event"),
    [
        ({"time": TIME, "status": ROW % 3}, "time", "as 'status' says", "cox", "status=2"),
        (
            {"y": TIME, "isDead": np.where(ROW % 2, "yes", "no")},
            "y",
            "'isDead'",
            "cox",
            "isDead=yes",
        ),
        ({"days": np.minimum(TIME, 400), "z": TIME < 400}, "days", "as 'z'", "cox", "z=True"),
        ({"y": TIME, "censored": ROW % 2}, "y", "as 'censored'", "cox", "censored=0"),
        ({"my y": ROW % 2}, "my y", "two values", "binomial", "my y=1"),
        ({"y": rng.poisson(1.5, 200)}, "y", "a count", "poisson", None),
    ],
)
def test_a_response_of_another_kind_gets_its_command(read, columns, response, words, family, event):
    (caution,) = read(TABLE.assign(**columns), response, skip_rows=[5]).cautions
    assert words in caution
    events = []
    for line in caution.splitlines():  # an ambiguous coding has one for each level
        command = shlex.split(line.partition("run: ")[2])
        assert command[:2] == ["kappalib", "select"]
        given = parse(command[1:])
        options = ReadOptions(family=given.family, event=given.event, skip_rows=given.skip_rows)
        mended = read_dataset(given.file, given.response, options)
        assert (mended.family, len(mended.y), mended.cautions) == (family, 199, [])
        events.append(mended.event)
    assert event in events


def test_a_repeating_id_suggests_subjects(read):
    visits = TABLE.assign(patient_id=ROW // 5)
    assert "--subject patient_id" in read(visits).cautions[0]
    assert read(visits, subject="patient_id").cautions == []
    assert read(TABLE.assign(patient_id=ROW)).cautions == []


def test_a_notice_has_its_kind_its_columns_and_its_severity(read):
    data = read(GAPPY, max_missing=0.6, impute=True)
    assert [(n.kind, n.columns, n.severity) for n in data.notices + data.cautions] == [
        ("left out", ("b",), "note"),
        ("gaps", ("y",), "note"),
        ("gaps", ("a", "c", "site"), "note"),
        ("coding", ("site",), "detail"),
        ("gaps", ("c",), "caution"),
    ]
