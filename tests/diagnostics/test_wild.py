"""One wild cell that decides the answer is named, and an honest tail is not."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAMILIES, fit_and_listen, make_outcome, tuned

from kappalib import KappaRegressor, SelectionWarning


def people(n=200, p=6, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    X["height"] = rng.normal(1.7, 0.1, n).round(2)
    return X, 30 * X["height"] + 2 * X["x0"] + 2 * X["x1"] + rng.normal(size=n)


def wild_value(X, y, **by_row):
    model = KappaRegressor("auto", rule="guarded", random_state=0, n_splits=8)
    return fit_and_listen(model, X, y, **by_row).get("wild value")


@pytest.mark.parametrize("factor", [100, 10, 0.01, -1])
@pytest.mark.parametrize("p", [6, 300])
def test_a_slip_is_named_by_its_column_and_row_and_left_as_it_is(factor, p):
    X, y = people(p=p)
    X.loc[57, "height"] *= factor
    before = X.copy()
    said = wild_value(X, y)
    assert "column 'height'" in said
    assert f"{X.loc[57, 'height']:.6g} in row 57." in said
    pd.testing.assert_frame_equal(X, before)


def test_two_slips_do_not_hide_each_other():
    X, y = people()
    X.loc[[5, 57], "height"] = [174, 181]
    assert "174 in row 5, 181 in row 57." in wild_value(X, y)


def test_a_wild_response():
    X, y = people()
    y[57] = 5200
    assert "the response y lies far from the rest: 5200 in row 57." in wild_value(X, y)


def test_rows_of_no_weight_keep_their_numbers():
    X, y = people()
    X.loc[57, "height"] = 174
    assert "in row 57." in wild_value(X, y, sample_weight=np.arange(200) >= 10)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_slip_in_every_family(family):
    X, y = make_outcome(family, n=300)
    X[:, 0] = 1.7 + X[:, 0] / 10
    row = int(X[:, 0].argmin())  # whose outcome is unlike that of a high value
    X[row, 0] *= 100
    said = fit_and_listen(tuned(family, "auto", rule="guarded"), X, y)["wild value"]
    assert said.columns == (0,)
    assert f"in row {row}." in said


def test_a_wild_count():
    X, y = make_outcome("poisson", n=300)
    y[57] = 3000
    said = fit_and_listen(tuned("poisson", "auto", rule="guarded"), X, y)
    assert "3000 in row 57." in said["wild value"]


def test_the_command_numbers_rows_as_a_spreadsheet_does(select):
    X, y = people()
    X.loc[57, "height"] = 174
    X.loc[3, "x4"] = np.nan
    cautions = select(X.assign(y=y), "--drop-missing")["cautions"]
    assert any("column 'height'" in text and "174 in row 59." in text for text in cautions)


def test_a_slip_that_decides_nothing_is_not_mentioned():
    X, y = people()
    X.loc[57, "x4"] = 300
    assert wild_value(X, y) is None


@pytest.mark.parametrize("seed", range(10))
def test_incomes_and_rare_levels_are_not_wild(seed):
    rng = np.random.default_rng([seed, 1])
    X, y = people(seed=seed)
    X["income"] = rng.lognormal(0, 1.5, 200)
    X["wealth"] = rng.pareto(1.2, 200)
    X["rare"] = 1.0 * (np.arange(200) == 7)
    assert wild_value(X, y + 0.3 * X["income"] + 6 * X["rare"]) is None


@pytest.mark.parametrize("seed", range(5))
def test_a_high_group_that_agrees_with_the_rest_is_no_slip(seed):
    X, y = people(seed=seed)
    rng = np.random.default_rng([seed, 1])
    marker = np.where(rng.random(200) < 0.15, 20, 1) * rng.lognormal(0, 0.2, 200)
    dose = rng.choice([0, 0.1, 1, 10, 100, 1000], 200)
    assert wild_value(X.assign(marker=marker), y + 0.15 * marker) is None
    assert wild_value(X.assign(dose=dose), y + 0.0045 * dose) is None


def test_a_selected_total_of_other_columns_puts_no_blame_on_an_idle_outlier():
    X, _ = people()
    X["total"] = X["x0"] + X["x1"]
    X.loc[57, "x4"] = 300
    noise = np.random.default_rng(1).normal(size=200)
    model = KappaRegressor(random_state=0)
    said = fit_and_listen(model, X, 3 * X["total"] + 2 * X["x2"] + noise)
    assert "total" in model.get_feature_names_out()
    assert "wild value" not in said


@pytest.mark.parametrize(("n", "n_rows"), [(100, 10), (100, 20), (3000, 600)])
@pytest.mark.parametrize("spoil", [lambda v: 100 * v, lambda v: v / 100, lambda v: 0 * v - 999])
def test_up_to_a_fifth_of_the_rows_are_named(n, n_rows, spoil):
    X, y = people(n)
    rows = np.arange(n_rows) * 5
    X.loc[rows, "height"] = spoil(X.loc[rows, "height"])
    said = wild_value(X, y)
    assert said.startswith(f"The answer hangs on {n_rows} row(s) where column 'height'")
    assert all(f"in row {row}" in said for row in rows[:20])


def test_a_row_that_props_a_variable_up_needs_no_wide_gap():
    X, y = people(60)
    X.loc[7, "x4"] = 2.5 * X["x4"].abs().max()
    y[7] += 12
    model = KappaRegressor("auto", rule="guarded", random_state=0)
    said = fit_and_listen(model, X, y)["wild value"]
    assert "x4" in model.get_feature_names_out()
    assert "column 'x4' and the response are unusual together" in said and "in row 7." in said
    assert not fit_and_listen(model, X.drop(7), y.drop(7))
    assert "x4" not in model.get_feature_names_out()


def test_the_few_values_of_a_column_that_is_mostly_zero_are_not_wild():
    X, y = people()
    X["bonus"] = np.r_[0.01, np.linspace(1, 2, 19), np.zeros(180)]
    assert wild_value(X, y + 3 * X["bonus"]) is None


def test_codes_that_outnumber_a_rare_flags_ones_are_named():
    X, y = people()
    X["flag"] = 1.0 * (np.arange(200) < 20)
    y += 4 * X["flag"]
    X.loc[100:124, "flag"] = -999
    assert "25 row(s) where column 'flag'" in wild_value(X, y)


def test_a_shared_row_does_not_hide_a_second_column():
    X, y = people()
    X[["x0", "x1"]] += 10
    X.loc[0:9, "x0"] *= 1000
    X.loc[9:18, "x1"] *= 1000
    with pytest.warns(SelectionWarning) as caught:
        KappaRegressor("auto", rule="guarded", random_state=0).fit(X, y)
    notices = [warning.message.args[0] for warning in caught]
    assert {each.columns for each in notices if each.kind == "wild value"} == {("x0",), ("x1",)}
