"""Rows that drift or repeat are noticed. Sorted files and designed experiments are left alone."""

import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import FAMILIES, fit_and_listen, make_data, make_outcome, selected, tuned

from kappalib import KappaRegressor
from kappalib.diagnostics.dependence import serial_correlation
from kappalib.engine import Data, Objective, engine_maker
from kappalib.tuning.guard import effective_sample
from kappalib.tuning.model import SelectedModel

OF_ROWS = {"serial", "repeated rows"}


def guarded():
    return KappaRegressor("auto", rule="guarded", random_state=0, n_splits=8)


def estimator(family):
    return guarded() if family == "gaussian" else tuned(family, "auto", rule="guarded")


def sample(family, n=300, seed=0):
    return make_data(n, seed=seed) if family == "gaussian" else make_outcome(family, n, seed=seed)


def random_walks(seed=0):
    steps = np.random.default_rng(seed).normal(size=(300, 11))
    return pd.DataFrame(steps.cumsum(axis=0)).add_prefix("x").rename(columns={"x10": "y"})


@pytest.mark.parametrize("seed", range(5))
def test_random_walks_are_noticed_and_their_differences_are_quiet(seed):
    walks = random_walks(seed)
    assert "differences" in fit_and_listen(guarded(), walks.iloc[:, :-1], walks["y"])["serial"]
    steps = walks.diff().dropna()
    assert not OF_ROWS & set(fit_and_listen(guarded(), steps.iloc[:, :-1], steps["y"]))


def test_a_column_of_times_does_not_hide_the_drift():
    walks = random_walks()
    X = walks.iloc[:, :-1].assign(day=range(300))
    assert "serial" in fit_and_listen(guarded(), X, walks["y"])


@pytest.mark.parametrize("family", FAMILIES)
def test_a_drifting_risk_in_every_family(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 6)).cumsum(axis=0)
    eta = 2 * np.sin(np.arange(600) / 12)
    y = {
        "binomial": rng.logistic(size=600) < 2 * eta,
        "poisson": rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(600) < 0.8]),
    }[family]
    assert "serial" in fit_and_listen(estimator(family), X, y)


def test_the_commands_advice_of_blocks_is_taken(select):
    walks = random_walks()
    before = select(walks, "--seeds", "1")
    assert any(
        "31 neighbouring rows" in text and "--subject" in text for text in before["cautions"]
    )
    walks.insert(0, "block", walks.index // 31)
    after = select(walks, "--subject", "block", "--seeds", "1")
    assert len(after["selected"]) < len(before["selected"])
    assert not any("independent" in text for text in after["cautions"])


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
@pytest.mark.parametrize("seed", range(3))
def test_a_sorted_file_is_quiet(family, seed):
    X, y = sample(family, seed=seed)
    response = y.reshape(len(y), -1)[:, 0]
    for keys in ([response], [-response], [X[:, 0]], [X[:, 7]], [response, X[:, 0] > 0]):
        order = np.lexsort(keys)
        with_level = np.column_stack([X, X[:, 0] > 0])
        assert not OF_ROWS & set(fit_and_listen(estimator(family), with_level[order], y[order]))


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
@pytest.mark.parametrize("has_signal", [True, False])
def test_an_order_by_centre_or_by_band_is_no_drift(family, has_signal):
    X, y = sample(family, n=400)
    rng = np.random.default_rng(1)
    X = X if has_signal else rng.permutation(X)
    response = y.reshape(len(y), -1)[:, 0]
    band = np.digitize(response, np.quantile(response, [1 / 3, 2 / 3]), right=True)
    for keys in ([response, rng.integers(5, size=400)], [band]):
        order = np.lexsort(keys)
        assert "serial" not in fit_and_listen(estimator(family), X[order], y[order])


@pytest.mark.parametrize("n_attempts", [np.full(60, 3), np.arange(60) % 5 + 1])
def test_attempts_until_a_success_are_no_matched_study(n_attempts):
    person = np.arange(60).repeat(n_attempts)
    X = make_data(60)[0][person]
    passed = np.diff(person, append=60) > 0
    if np.ptp(n_attempts):  # then even a column that counts the attempts misleads nobody
        X[:, 7] = np.concatenate([np.arange(count) for count in n_attempts])
    assert "matched" not in fit_and_listen(tuned("binomial"), X, passed, groups=person)


def test_a_curved_effect_of_the_sorted_column_is_no_drift():
    X, y = make_data(300)
    order = X[:, 0].argsort()
    assert "serial" not in fit_and_listen(guarded(), X[order], (y + X[:, 0] ** 2)[order])


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
@pytest.mark.parametrize("n_copies", [2, 10])
def test_repeated_rows_are_counted_in_any_order(family, n_copies):
    X, y = sample(family, n=80)
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(80), n_copies))
    said = fit_and_listen(estimator(family), X[rows], y[rows])["repeated rows"]
    assert said.startswith(f"{80 * (n_copies - 1)} of the {80 * n_copies} rows repeat")


def test_copies_that_are_kept_together_select_no_noise():
    table = np.random.default_rng(0).normal(size=(40, 16))
    rows = np.tile(np.arange(40), 10)
    X = table[rows, :-1]
    y = table[rows, -1]
    model = guarded()
    assert "as groups" in fit_and_listen(model, X, y)["repeated rows"]
    assert selected(model)
    assert not OF_ROWS & set(fit_and_listen(model, X, y, groups=rows))
    assert selected(model) == ()


@pytest.mark.parametrize("n_factors", [3, 6, 10, 14])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_table_of_a_few_factors_is_quiet(family, n_factors):
    rng = np.random.default_rng(n_factors)
    X = 1.0 * (rng.random((1000, n_factors)) < rng.uniform(0.1, 0.5, n_factors))
    eta = X[:, 0] - X[:, 1]
    y = {
        "gaussian": (eta + rng.normal(size=1000)).round(),
        "binomial": rng.logistic(size=1000) < eta,
        "poisson": rng.poisson(np.exp(eta)),
    }[family]
    assert not OF_ROWS & set(fit_and_listen(estimator(family), X, y))


def test_a_replicated_design_in_its_standard_order_is_quiet():
    X = np.array(list(product([0, 1], repeat=4)), float).repeat(12, axis=0)
    y = np.random.default_rng(0).poisson(np.exp(X[:, 0] + X[:, 2] / 2))
    assert not OF_ROWS & set(fit_and_listen(estimator("poisson"), X, y))


@pytest.mark.parametrize("beside", [np.arange(200), np.arange(200) // 10])
def test_a_sorted_time_or_cluster_does_not_hide_noise_that_drifts(beside):
    X, y = make_data(200)
    shared = np.random.default_rng(1).normal(size=20).repeat(10)
    assert "serial" in fit_and_listen(guarded(), np.column_stack([X, beside]), y + 2 * shared)


@pytest.mark.parametrize("seed", range(6))
def test_the_lowest_response_at_the_edge_of_a_cluster_does_not_hide_the_clusters(seed):
    X, y = make_data(200)
    cluster = np.arange(200) // 10
    y = y + 1.5 * np.random.default_rng(seed).normal(size=20)[cluster]
    lowest = y.argmin()
    rows = np.arange(200)
    edge = 10 * cluster[lowest]
    rows[[lowest, edge]] = edge, lowest
    assert "serial" in fit_and_listen(guarded(), np.column_stack([X[rows], cluster]), y[rows])


@pytest.mark.parametrize("seed", range(3))
def test_correlated_items_are_no_faulty_join_until_they_are_one(seed):
    rng = np.random.default_rng(seed)
    X = 1.0 * (1.2 * rng.normal(size=(400, 1)) + rng.normal(size=(400, 16)) > 0)
    y = rng.logistic(size=400) < 3 * (X[:, :3].sum(axis=1) - 1.5)
    assert pd.DataFrame(X).assign(y=y).duplicated().mean() > 0.1
    assert "repeated rows" not in fit_and_listen(tuned("binomial"), X, y)
    measured = np.tile(y + rng.normal(size=400), 2)
    assert (
        "400 of the 800" in fit_and_listen(guarded(), np.tile(X, (2, 1)), measured)["repeated rows"]
    )


def test_a_doubt_about_the_rows_hides_no_other_finding():
    X, y = make_data(100)
    X[3, 1] = 5000
    few_lambdas = KappaRegressor(lambdas=[2.5, 2.6], random_state=0)
    said = fit_and_listen(few_lambdas, np.tile(X, (2, 1)), np.tile(y, 2))
    assert {"repeated rows", "wild value", "missed"} <= set(said)
    assert "if the rows are independent" in said["missed"]


@pytest.mark.parametrize("n_controls", [1, 3])
@pytest.mark.parametrize("case", [0, 1])
def test_a_matched_study_is_named_and_repeated_measures_are_not(n_controls, case):
    X, y = make_outcome("binomial", n=240)
    sets = np.arange(240) // (n_controls + 1)
    matched = np.where(np.arange(240) % (n_controls + 1) == 0, case, 1 - case)
    said = fit_and_listen(tuned("binomial"), X, matched, groups=sets)
    assert "conditional logistic regression" in said["matched"]
    assert "matched" not in fit_and_listen(tuned("binomial"), X, y, groups=sets)


def test_matched_sets_are_named_as_survival_data_too_but_not_among_many_single_rows():
    X, y = make_outcome("binomial", n=240)
    is_case = np.arange(240) % 2
    as_times = np.column_stack([np.ones(240), is_case])
    assert "matched" in fit_and_listen(tuned("cox"), X, as_times, groups=np.arange(240) // 2)
    y[:24] = is_case[:24]
    few_pairs = np.r_[np.arange(24) // 2, np.arange(24, 240)]
    assert "matched" not in fit_and_listen(tuned("binomial"), X, y, groups=few_pairs)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("as_factor", [False, True])
def test_an_outcome_that_is_sorted_within_sites_is_quiet(family, as_factor):
    X, y = sample(family)
    site = np.arange(300) % 8
    order = np.lexsort([y, site])
    X = np.column_stack([X, np.eye(8)[site, 1:] if as_factor else site])
    assert "serial" not in fit_and_listen(estimator(family), X[order], y[order])


def test_a_rare_flag_at_the_turn_of_a_sorted_outcome_does_not_hide_the_sorting():
    X, y = sample("binomial")
    order = y.argsort(kind="stable")
    flag = np.arange(300) == np.count_nonzero(y == 0)
    with_flag = np.column_stack([X[order], flag])
    assert "serial" not in fit_and_listen(estimator("binomial"), with_flag, y[order])


def test_hundreds_of_sorted_sites_cost_the_check_no_copy_of_the_table():
    rng = np.random.default_rng(0)
    site = rng.integers(100, size=4000)
    Z = rng.standard_normal((4000, 3))
    y = Z[:, 0] + 3 * rng.standard_normal(4000)
    order = np.lexsort([y, site])
    X = np.column_stack([Z, np.eye(100)[site, 1:]])[order]
    engine = engine_maker(Data(X, y[order]))(Objective("lasso", X.shape[1]), None)
    model = SelectedModel(engine, np.arange(X.shape[1]) == 0, effective_sample(engine))
    assert np.corrcoef(model.residuals[1:], model.residuals[:-1])[0, 1] > 0.5  # so all of it runs
    tracemalloc.start()
    correlation = serial_correlation(model)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert correlation == 0 and peak < X.nbytes
