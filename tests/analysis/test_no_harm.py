"""Each piece of advice is followed, on data with a planted truth, and the truth is still found."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
QUICK = ("--seeds", "1", "--splits", "8", "--penalty", "lasso")
COX = ("--family", "cox", "--event", "state=dead")
N = 240


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    """Give four columns and a response, which depends on a and b."""
    X = pd.DataFrame(rng.normal(size=(N, 4)).round(3), columns=list("abcd"))
    return X.assign(y=2 * X["a"] + 2 * X["b"] + rng.normal(size=N))


@pytest.fixture
def run(select):
    def run(table, *options, **how):
        return select(table[[*table.columns.drop("y"), "y"]], *QUICK, *options, **how)

    return run


@pytest.fixture
def survival(table, rng):
    death = rng.exponential(400 * np.exp(-table["a"] - table["b"]))
    end = rng.exponential(1500, N)
    return table.assign(state=np.where(death < end, "dead", "alive"), y=np.minimum(death, end))


def said(result):
    return result if isinstance(result, str) else "\n".join(result["cautions"] + result["notices"])


def put(table, rows, column, value):
    return table.assign(**{column: table[column].astype(object).mask(rows, value)})


def with_b_weak(table):
    """Let a dominate b, and give b a look-alike, over which the halves disagree."""
    a, b = table["a"], table["b"]
    return table.assign(y=table["y"] + 6 * a - 1.4 * b, c=b + table["c"] / 2)


ROW = np.arange(N)
# How the table is spoilt, the options of the first run, and the advice that it should give.
FAULTS = {
    "a few gaps": (lambda t: put(t, ROW < 9, "a", None), "", "--drop-missing"),
    "gaps, filled": (lambda t: put(t, ROW < 9, "a", None), "", "--impute"),
    "a sparse column": (lambda t: put(t, ROW > 30, "c", None), "", r"--max-\S+ \S+ --drop-missing"),
    "many lost rows": (lambda t: put(t, ROW < 70, "a", None), "--drop-missing", "--impute"),
    "lost high rows": (lambda t: put(t, t["y"] > 3, "c", None), "--drop-missing", "--impute"),
    "a code": (lambda t: put(t, ROW < 20, "a", -99), "--impute", "--missing=-99"),
    "a lone code": (lambda t: put(t, ROW == 5, "a", 999), "--impute", "--missing=999"),
    "a stray's row": (lambda t: put(t, ROW == 5, "a", "x"), "", r"--skip-rows \d+"),
    "a stray": (lambda t: put(t, ROW == 5, "a", "x"), "", "--missing x --drop-missing"),
    "many strays": (lambda t: put(t, ROW < 20, "a", "x"), "", "--missing x --impute"),
    "a row of sums": (lambda t: pd.concat([t, t.sum().to_frame().T]), "", r"--skip-rows \d+"),
    "repeated visits": (lambda t: t.assign(patient_id=ROW // 3), "", "--subject patient_id"),
    "a weak variable": (with_b_weak, "--rule ratio", "--force b"),
    "the same, guarded": (with_b_weak, "--rule ratio", "--rule guarded"),
    "two classes": (lambda t: t.assign(y=1 * (t["y"] > 0)), "", "--family binomial"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_following_the_advice_finds_the_truth(run, table, fault):
    spoil, options, pattern = FAULTS[fault]
    advice = re.search(pattern, said(run(spoil(table), *options.split())))[0]
    assert run(spoil(table), *options.split(), *shlex.split(advice))["selected"] == ["a", "b"]


def test_the_advice_on_counts_leads_step_by_step_to_the_truth(run, table, rng):
    table["person_years"] = rng.uniform(0.5, 4, N)
    table["y"] = rng.poisson(table["person_years"] * np.exp((table["a"] + table["b"]) / 2))
    assert "--family poisson" in said(run(table))
    assert "--exposure person_years" in said(run(table, "--family", "poisson"))
    assert run(table, "--family", "poisson", "--exposure", "person_years")["selected"] == ["a", "b"]


def test_the_rows_that_are_named_as_wild_can_be_left_out(run, table):
    table.loc[:9, "a"] = 1000 * (table.loc[:9, "a"] + 5)
    rows = re.findall(r"in row (\d+)", said(run(table)))
    assert run(table, "--skip-rows", *rows)["selected"] == ["a", "b"]


def test_copies_and_drifts_can_be_taken_out_as_advised(run, table):
    copied = pd.concat([table] * 4)
    assert "Keep one of each" in said(run(copied))
    assert run(copied.assign(copy=copied.index), "--subject", "copy")["selected"] == ["a", "b"]
    assert "analyse the differences" in said(run(table.cumsum()))
    assert run(table.cumsum().diff().dropna())["selected"] == ["a", "b"]


def test_a_code_for_missing_gets_one_line(run, table):
    result = run(put(table, ROW < 20, "a", -999))
    assert sum("-999" in line for line in said(result).splitlines()) == 1


def test_shares_that_add_up_are_all_named_and_none_is_to_be_dropped(run, rng):
    shares = pd.DataFrame(100 * rng.dirichlet(np.full(6, 3), N)).add_prefix("s")
    result = run(shares.assign(y=0.3 * (shares["s2"] + shares["s5"]) + rng.normal(size=N)))
    (caution,) = result["cautions"]
    assert result["selected"] == ["s2", "s5"]
    assert sorted(re.findall(r"s\d", caution)) == list(shares) and "drop" not in caution.lower()


def test_a_copy_gets_one_line_and_a_nested_factor_its_own_name(run, table):
    town = np.array(list("PQRSTU"))[ROW % 6]
    coast = np.array(["east", "west", "south"])[ROW % 3]
    (caution,) = run(table.assign(mm=1000 * table["a"], town=town, coast=coast))["cautions"]
    assert "others: 'mm', 'coast'. They are tied to 'a', 'town'," in caution


def test_gaps_in_rows_with_no_response_do_not_count(run, table):
    table.loc[:59, ["y", "a"]] = np.nan
    table.loc[60:170, "c"] = np.nan
    refusal = run(table)
    assert "do without 'c'." in refusal
    advice = re.search(r"--max-missing \S+ --drop-missing", refusal)[0]
    assert run(table, *advice.split())["selected"] == ["a", "b"]


@pytest.mark.parametrize("cell", [None, "ongoing"])
def test_no_remedy_is_offered_for_censored_rows_without_a_time(run, survival, cell):
    assert run(survival, *COX)["selected"] == ["a", "b"]
    refusal = run(put(survival, survival["state"] == "alive", "y", cell), *COX)
    assert "follow-up" in refusal and "--" not in refusal


@pytest.mark.parametrize("option", ["--impute", "--drop-missing"])
def test_a_fit_without_the_censored_rows_says_so_once(run, survival, option):
    result = run(put(survival, survival["state"] == "alive", "y", None), *COX, option)
    (caution,) = (text for text in result["cautions"] if "rows" in text)
    assert "100% of the other rows" in caution and "censored" in caution


def test_a_column_that_only_the_dead_have_does_not_cost_the_living(run, survival):
    survival["state"] = np.where(ROW < 15, "alive", "dead")
    survival = put(survival, ROW < 15, "c", None)
    advice = re.search(r"--max-missing \S+ --drop-missing", run(survival, *COX))[0]
    result = run(survival, *COX, *advice.split())
    assert (result["n_rows"], result["selected"]) == (N, ["a", "b"])


def test_classes_that_are_coded_as_numbers(run, table, rng):
    pull = 2 * (table["a"] + table["b"])
    table["y"] = np.where(rng.logistic(size=N) < pull, 2, rng.choice([1, 3], N))
    assert "--family binomial --event COLUMN=VALUE" in said(run(table))
    assert run(table, "--family", "binomial", "--event", "y=2")["selected"] == ["a", "b"]


def test_a_separating_column_is_not_said_to_need_others(run, table):
    result = run(table.assign(y=1 * (table["a"] > 0.3)), "--family", "binomial")
    assert "separate the outcomes" in said(result) and "missing weaker" not in said(result)
    assert (result["selected"], result["for_prediction"]) == (["a"], None)


def test_large_whole_readings_get_one_line_for_them_all(run, table):
    readings = (1e6 * (table.drop(columns="y") + 10)).round() + ROW[:, None]
    (notice,) = run(readings.assign(y=table["y"]))["notices"]
    assert "'a', 'b', 'c', 'd'" in notice


def test_a_forced_variable_is_marked(run, table):
    text = run(table.assign(site=np.array(list("pqr"))[ROW % 3]), "--force", "site", text=True)
    assert text.startswith("Selected for y: a, b, site (forced)\n")
    assert len(re.findall(r"site=\w .* forced", text)) == 2


def test_the_odds_ratio_of_a_tiny_unit_is_told_from_one(run, table, tmp_path):
    table = table.assign(a=1e7 * table["a"], y=1 * (table["y"] > 0))
    options = ("--family", "binomial", "--html", str(tmp_path / "report.html"))
    text = run(table, *options, text=True)
    coefficient, ratio = re.search(r"^ +a +(\S+) +(\S+)$", text, re.MULTILINE).groups()
    assert np.log(float(ratio)) == pytest.approx(float(coefficient), rel=0.05)
    assert f">{ratio}<" in (tmp_path / "report.html").read_text("utf-8")
