"""Files as people save them give the clean file's numbers, or a message with the remedy."""

import csv
import gzip
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from clean_table import CLEAN, CSV, assert_clean, binary_forms
from numpy.testing import assert_allclose

from kappalib.datafiles import cells, workbooks
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions, TableError

rng = np.random.default_rng(1)
QUOTED = {"quoting": csv.QUOTE_NONNUMERIC}


def grouped(marks):
    table = str.maketrans(",.", marks)
    return CLEAN.map(lambda cell: cell if isinstance(cell, str) else f"{cell:,}".translate(table))


def with_cell(column, value, row=3):
    frame = CLEAN.astype(object)
    frame.loc[row, column] = value
    return frame.to_csv(index=False)


def with_summary(*statistics):
    rows = CLEAN.select_dtypes("number").agg(list(statistics)).round(3)
    return pd.concat([CLEAN, rows]).to_csv(index=False)


FORMS = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "aligned": CLEAN.to_csv(index=False, sep="|", **QUOTED).replace("|", "   "),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "spaces and decimal commas": CLEAN.to_csv(index=False, sep=" ", decimal=","),
    "english thousands": grouped(",.").to_csv(index=False),
    "german thousands": grouped(".,").to_csv(index=False, sep=";"),
    "french thousands": grouped("\u202f,").to_csv(index=False, sep=";"),
    "currency": CLEAN.assign(income=CLEAN["income"].map("${:,}".format)).to_csv(index=False),
    "units": CLEAN.assign(income=CLEAN["income"].map("{} kg".format)).to_csv(index=False),
    "excel hint": "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
    "titles and notes": "Survey, wave 2\nResponse:,score\n\n" + CSV + "\nSource: a survey\n",
    "fenced": f"```\n{CSV}```\n",
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CSV.splitlines()),
    "spaces and case": CSV.replace(",", " , ").replace("score", "SCORE").replace("Oslo", "OSLO", 1),
    "true and false": CSV.replace("yes", "TRUE").replace(",no,", ",FALSE,"),
    "pandas index": CLEAN.set_axis(rng.permutation(99)[:24]).to_csv(),
    "pandas twice": CLEAN.reset_index(names="Unnamed: 0").to_csv(),
    "write.csv": CLEAN.rename(index=str).to_csv(**QUOTED),
    "write.table": CLEAN.rename(index=str).to_csv(sep=" ", index_label=False, **QUOTED),
    "counter": CLEAN.assign(k=rng.permutation(24) + 1).to_csv(index=False),
    "id": CLEAN.assign(PatientID=rng.integers(9999, size=24)).to_csv(index=False),
    "rising first column": CLEAN.set_axis(np.arange(24) ** 2).to_csv(index_label="k"),
    "dates": CLEAN.assign(when=["13/02/2021", "1 Mar 2021", "1-Okt-2021"] * 8).to_csv(index=False),
    "free text": CLEAN.assign(note=[f"a,\nb {i}" for i in range(24)]).to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_as_the_clean_file(read, form):
    data = read(FORMS[form])
    assert_clean(data)
    if form in list(FORMS)[-9:]:
        assert any(notice.startswith("Left out") for notice in data.notices)


def test_a_code_page_that_spells_the_response(read):
    data = read(
        CLEAN.drop(columns=["Größe", "city"])
        .rename(columns={"score": "оценка"})
        .to_csv()
        .encode("cp1251"),
        "Оценка",
    )
    assert data.y.name == "оценка" and "cp1251" in data.notices[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CSV, {"response": "scor"}, "Did you mean 'score'"),
        (CLEAN.to_csv(sep=";", decimal=","), {"response": "scor"}, "Did you mean 'score'"),
        (CSV, {"response": "city"}, "KappaSearch"),
        (CSV, {"drop": ["incom"]}, "Did you mean 'income'"),
        (CSV, {"drop": ["city"], "force": ["CITY"]}, "both"),
        (CSV, {"force": ["score"]}, "is the response"),
        (CSV, {"decimal": ","}, "under --decimal"),
        (CSV, {"encoding": "nope"}, "Unknown --encoding"),
        (with_cell("count", "many"), {}, "'count' is numeric, but row 5 holds 'many'"),
        (with_cell("score", "inf"), {}, "row 5 holds 'inf'"),
        (with_cell("score", "1_0"), {}, "row 5 holds '1_0'"),
        (CLEAN.assign(smoker=[0, 1] * 11 + [1, "unsure"]).to_csv(), {}, "row 25 holds 'unsure'"),
        (CSV + "1,2,3,Total,,4\n", {}, "--skip-rows 26"),
        (CSV + "1,2,3,Oslo,no,4,5\n", {}, "Row 26 has 7 cells"),
        (CSV.split("\n", 1)[1], {}, "Add a row of names"),
        (CSV.replace("income", "score"), {}, "both 'score'"),
        (CSV.encode().replace(b"Oslo", b"Osl\xff", 1), {}, "damaged character in line 4"),
        ("a;b;score\n" + "1,234;5;6\n2,500;7;8\n", {}, "Pass --decimal"),
        ("a;b;score\n" + "1.234;5;6\n980;7;8\n", {}, "Pass --decimal"),
        ("a,b,score\n" + "1.234,5,6\n980,7,8\n", {}, "Pass --decimal"),
        (CSV.replace(",Oslo,", ',"Oslo,', 1), {}, "quotation mark in row 4"),
        (CSV.replace(",Oslo,", ',",', 2), {}, "quotation mark in row 4"),
        (with_summary("sum"), {}, "--skip-rows 26;"),
        (with_summary("mean", "std"), {}, "--skip-rows 26 27;"),
        (CSV, {"skip_rows": [99]}, "past the last row"),
        (CSV, {"sheet": "data"}, "no sheets"),
        ("", {}, "no table"),
        (b"\xd0\xcf\x11\xe0 damaged", {}, "not a readable xls workbook"),
        (gzip.compress(CSV.encode()), {}, "a gzip archive. Unpack"),
        (pickle.dumps(CLEAN), {}, "a Python pickle"),
        (b"RDX3\nX\n", {}, "R data file"),
        (CSV, {"max_missing": 10}, "a share from 0 to 1"),
        (CLEAN.T.to_csv(), {}, "pass --transpose"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_messages(read, content, options, message):
    with pytest.raises(TableError, match=message):
        read(content, **options)


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "NULL", "None", ".", "?", "#DIV/0!"])
def test_missing_values_are_dropped_only_on_request(read, spelling):
    with pytest.raises(TableError, match=r"1 in 'income' \(row 5\).*--drop-missing"):
        read(with_cell("income", spelling))
    assert_allclose(read(None, drop_missing=True).y, CLEAN["score"].drop(3))
    assert len(read(None, drop=["income"]).y) == 24


def test_options_settle_what_is_ambiguous(read):
    text = "a;b;score\n1,234;5;6\n2,500;9;8\n1,234;5;3\n"
    assert read(text, decimal=",").X["a"].tolist() == [1.234, 2.5, 1.234]
    assert read(text, decimal=".").X["a"].tolist() == [1234, 2500, 1234]
    assert_clean(read(CSV + "1,2,3,Total,,4\n", skip_rows=[26]))
    assert read(FORMS["counter"], keep=["k"]).variables[-1] == "k"
    assert read(CSV, categorical=["count"]).variables.count("count") == CLEAN["count"].nunique() - 1
    assert read(CSV, subject="city").subjects.tolist() == CLEAN["city"].tolist()
    assert "--missing=-9999" in read(with_cell("Größe", -9999)).notices[0]
    assert len(read(None, missing=[-9999], drop_missing=True).y) == 23


def test_a_missing_code_matches_by_value(read):
    assert len(read(with_cell("income", "-999.00"), missing=["-999"], drop_missing=True).y) == 23


def test_names_that_only_resemble_ids_and_dates(read):
    for name in ["%", "NO", "days_to_date"]:
        assert name in read(CLEAN.assign(**{name: [*range(12)] * 2}).to_csv(index=False)).X


def test_levels(read):
    def levels(*words, **options):
        data = read(CLEAN.assign(g=[*words, *words[:1]] * 6).to_csv(index=False), **options)
        return [name for name in data.X if name.startswith("g")]

    assert levels("AA", "Aa", "aa") == ["g=Aa", "g=aa"]
    assert levels("b", "Aa", "aa", categorical=["g"]) == ["g=Aa", "g=aa"]
    assert levels("F", "T", "N") == ["g=N", "g=T"]
    assert levels("+", "-", "-") == ["g=-"]
    assert levels("EU", "NA", "NA", keep=["g"]) == ["g=NA"]
    assert levels("1", "None", "2", categorical=["g"]) == ["g=2", "g=None"]
    assert 'city=5"' in read(FORMS["write.table"].replace("Oslo", '5\\"')).X
    assert "city=None" in read(CSV.replace("Oslo", "None")).X
    assert any("'Olso', occur once" in notice for notice in read(with_cell("city", "Olso")).notices)


def test_limits_are_checked_before_reading(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)  # sparse: it takes no room
    with pytest.raises(TableError, match="500,000,000 bytes"):
        read_dataset(tmp_path / "huge.csv", "y", ReadOptions())
    with pytest.raises(TableError, match="100,000 columns"):
        read("score" + ",a" * 100_001 + "\n1,2\n")
    with pytest.raises(TableError, match="25,000,000 cells"):
        read("a,score\n" + "".join(f"x{i},{i}\n" for i in range(5100)), categorical=["a"])
    monkeypatch.setattr(workbooks, "MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "table.txt", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 20_000)
    with pytest.raises(TableError, match="10,000 bytes"):
        read(None)


@pytest.mark.parametrize("separator", [",", " "])
def test_one_cell_too_many_is_refused_before_parsing(read, monkeypatch, separator):
    monkeypatch.setattr(cells, "MAX_CELLS", 299)
    monkeypatch.setattr(cells, "collect", None)
    with pytest.raises(TableError, match="299 cells"):
        read(("a,b,score\n" + "1,2,3\n" * 99).replace(",", separator))


def test_any_bytes_give_a_table_or_our_own_error(read, tmp_path):
    rng = np.random.default_rng(0)
    texts = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
    tokens = [b'"', b",", b"\n", b";", b" ", b"\t", b"NA", b"score", b"1e999", b"\0", b"\xff", b"-"]
    outcomes = set()
    for trial, content in enumerate([*texts * 4, *list(binary_forms(tmp_path).values()) * 8]):
        content = bytearray(content)
        for _ in range(rng.integers(1, 6)):
            at = rng.integers(len(content) + 1)
            patch = tokens[rng.integers(len(tokens))] if trial % 2 else rng.bytes(2)
            content[at : at + rng.choice([0, 2, 2, 40, 10**5])] = patch
        options = {
            "transpose": trial % 7 == 0,
            "impute": trial % 3 == 0,
            "drop_missing": trial % 4 == 0,
        }
        try:
            data = read(bytes(content), **options)
        except TableError:
            outcomes.add("error")
        else:
            assert np.isfinite(data.X.to_numpy(float)).all() and np.isfinite(data.y).all()
            outcomes.add("table")
    assert outcomes == {"table", "error"}


@pytest.mark.parametrize(
    ("labels", "are_dates"),
    [
        (["1. Single", "2. Married", "2. Married"], False),
        (["Market 1", "Decile 2", "Junior 3"], False),
        (["1. Under 18", "2. Before 1990", "10 and 20"], False),
        (["Sept. 3, 2021", "1 March", "June 2020"], True),
    ],
)
def test_a_month_is_its_name_or_its_abbreviation(read, labels, are_dates):
    data = read(CLEAN.assign(group=labels * 8).to_csv(index=False))
    assert ("group" not in data.variables) == are_dates
