"""In the notebook, advice names its parameters and not the command's flags."""

import ast
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kappalib import analysis, datafiles
from kappalib.chapter import ReadOptions, analyse, read_dataset
from kappalib.datafiles import options
from kappalib.datafiles.options import TableError


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(400, 5)), columns=list("abcde"))
    return table.assign(y=8 * table["a"] + 0.35 * table["b"] + rng.normal(size=400))


def read(table, **given):
    table.to_csv("t.csv", index=False)
    return read_dataset("t.csv", "y", ReadOptions(**given))


def settings_in(message):
    pairs = re.findall(r"(\w+) = (\[.*?\]|'.*?'|True|[\d.]*\d)", message)
    return {name: ast.literal_eval(value) for name, value in pairs}


@pytest.mark.parametrize(
    ("settings", "flags", "parameters"),
    [
        ({"force": ["a", "b c"]}, "--force a --force 'b c'", "force = ['a', 'b c']"),
        ({"drop": "--keep"}, "--drop=--keep", "drop = ['--keep']"),
        ({"missing": 99.0}, "--missing=99", "missing = [99.0]"),
        ({"skip_rows": pd.Index([3, 14])}, "--skip-rows 3 14", "skip_rows = [3, 14]"),
        (
            {"decimal": ",", "impute": True},
            "--decimal , --impute",
            "decimal = ',' and impute = True",
        ),
        ({"mention": "skip_rows"}, "--skip-rows", "skip_rows"),
    ],
)
def test_each_front_end_spells_its_options(settings, flags, parameters):
    assert options.ReadOptions().spell(**settings) == flags
    assert ReadOptions().spell(**settings) == parameters


def test_no_message_spells_a_flag_itself():
    names = [option.name.replace("_", "-") for option in fields(ReadOptions)] + ["rule"]
    for package in (analysis, datafiles):
        for file in Path(package.__file__).parent.glob("*.py"):
            code = re.sub(r'(?s)""".*?"""', "", file.read_text("utf-8"))
            assert not re.findall(f"--(?:{'|'.join(names)})", code), file


def test_a_missing_file_and_a_bad_option_are_refused_in_the_notebooks_words(table):
    with pytest.raises(TableError, match="A relative path starts in"):
        read_dataset("t.csv", "y", ReadOptions())
    with pytest.raises(TableError, match=r"^max_missing is a share"):
        ReadOptions(max_missing=10)
    with pytest.raises(TableError, match=r"^delimiter must be one character"):
        read(table, delimiter="semicolon")


def test_the_advice_on_gaps_works_as_parameters(table):
    table.loc[:9, "c"] = np.nan
    with pytest.raises(TableError) as refusal:
        read(table)
    advice = settings_in(str(refusal.value))
    assert advice == {"drop_missing": True, "impute": True}
    assert [len(read(table, **{name: True}).y) for name in advice] == [390, 400]


def test_a_column_that_is_named_like_a_flag_keeps_its_name(table):
    data = read(table.assign(**{"--drop 'x": 1}))
    assert data.notices == ["""Left out "--drop 'x", which is constant."""]


def test_advice_keeps_the_values_that_a_list_already_has(table):
    data = read(table, force=["e"])
    (said,) = (each for each in analyse(data, rule="ratio").cautions if each.kind == "missed")
    assert settings_in(said) == {"rule": "guarded", "force": ["e", "b"]}


def test_another_family_is_set_and_not_run(table):
    table["y"] = 1 * (table["y"] > 0)
    (said,) = read(table).cautions
    assert said.endswith("For a logistic one, set response = 'y' and family = 'binomial'")
