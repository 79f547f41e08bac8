"""Outcomes that are separated, that only look so, or that are too rare."""

import warnings

import numpy as np
import pytest
from helpers import FAMILIES, OptionalModule, make_outcome, selected, tuned
from sklearn.exceptions import ConvergenceWarning

from kappalib import (
    SelectionWarning,
    fit_path,
    half_splits,
)

sm = OptionalModule("statsmodels.api")
pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")


def test_separation_never_counts_as_stability():
    X, y = make_outcome("binomial", 60, 6, coef=(4, -4))
    model = tuned("binomial", "mcp").fit(X, y)
    lengths = [
        min(
            len(fit_path(X[r], y[r], "mcp", model.lambdas_, family="binomial").lambdas)
            for r in pair
        )
        for pair in half_splits(60, 8, strata=y, random_state=0)
    ]
    assert min(lengths) < len(model.lambdas_)
    for kappas, length in zip(model.split_kappas_, lengths, strict=True):
        assert (kappas[length:] == -1).all() and kappas[:length].max() > -1


@pytest.mark.parametrize("family", FAMILIES)
def test_a_level_with_no_event_gets_a_finite_refit_and_a_warning(family):
    X, y = make_outcome(family, 200)
    X[:, 7] = np.arange(200) < 50
    (y[:, 1] if family == "cox" else y)[:50] = 0
    with pytest.warns(SelectionWarning, match="separate the outcomes"):
        model = tuned(family, rule="guarded").fit(X, y)
    assert -10 < model.coef_[7] < -1.5


def with_outlier(family, value):
    """Give column 0 a wild value in a row that the true model then fits perfectly."""
    X, y = make_outcome(family, 200)
    if family == "cox":
        y[:, 0] += 1
        y[0] = 0, 1  # the first event, with no tie
        X[0, 0] = value
    else:
        X[y.argmin(), 0] = -value
    return X, y


@pytest.mark.parametrize("family", FAMILIES)
def test_an_outlier_is_not_mistaken_for_separation(family, recwarn):
    mild, wild = (
        tuned(family, rule="guarded", force=[0, 1]).fit(*with_outlier(family, value))
        for value in (100, 99_999)
    )
    assert wild.coef_ == pytest.approx(mild.coef_, abs=1e-4) and mild.coef_[0] > 0.3
    assert not any("separate" in str(warning.message) for warning in recwarn)


def test_an_outlier_beyond_precision_gets_a_finite_fit_and_a_warning():
    model = tuned("cox", "auto", rule="guarded", force=[0], n_splits=2)  # failing fits are slow
    with pytest.warns(ConvergenceWarning, match="correct wild values"):
        model.fit(*with_outlier("cox", 1e9))
    assert np.isfinite(model.coef_).all()


def test_a_forced_column_that_separates_is_named_without_a_refit_too():
    X, y = make_outcome("binomial", 200)
    X[:, 7] = y * (np.arange(200) < 60)
    with pytest.warns(SelectionWarning, match="forced columns alone separate"):
        fit_path(X, y, family="binomial", force=[7])
    with pytest.warns(SelectionWarning, match="forced columns alone separate"):
        tuned("binomial", force=[7], refit=False).fit(X, y)
    with pytest.warns(SelectionWarning, match="selected variables separate"):
        tuned("binomial", "mcp", rule="guarded", refit=False).fit(X, y)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_handful_of_events_is_a_doubt(family):
    X, y = make_outcome(family, 200)
    (y[:, 1] if family == "cox" else y)[:] = np.arange(200) < 7
    with pytest.warns(SelectionWarning, match="only 7 "):
        tuned(family).fit(X, y)


def test_complete_separation_gets_a_finite_refit_and_a_warning():
    X, _ = make_outcome("binomial", 80)
    with pytest.warns(SelectionWarning, match="separate the outcomes"):
        model = tuned("binomial", "auto", rule="guarded").fit(X, X[:, 0] > 0)
    assert selected(model) == (0,) and 1 < model.coef_[0] < 20


@pytest.mark.parametrize("outlier", [-1e3, -1e6, -5e6, -1e7, -2e7, -1e9])
@pytest.mark.parametrize("force", [None, [0, 1]])
def test_a_censored_outlier_leaves_the_hazard_ratios_alone_or_is_named(outlier, force):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((150, 4))
    y = np.column_stack([rng.exponential(np.exp(X[:, 1] - X[:, 0])), np.arange(150) % 4 > 0])
    X[0, 0] = outlier  # which takes the row out of every risk set
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = tuned("cox", rule="guarded", force=force).fit(X, y)
    kept = model.get_support()
    if any("millions of times" in str(w.message) or "alone sep" in str(w.message) for w in caught):
        assert outlier < -1e6
    else:
        without = sm.PHReg(y[1:, 0], X[1:, kept], y[1:, 1]).fit().params
        assert model.coef_[kept] == pytest.approx(without, abs=0.02)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_level_with_no_event_is_noticed_however_far_its_fit_ran(family):
    for seed in range(40):
        X, y = make_outcome(family, 60 + 20 * seed, 5, seed=seed)
        no_event = np.flatnonzero(np.reshape(y, (len(y), -1))[:, -1] == 0)
        X[:, 3] = np.isin(np.arange(len(y)), no_event[: 1 + seed % 8 * 3])
        with pytest.warns(SelectionWarning, match="forced columns alone separate"):
            fit_path(X, y, lambdas=[0.1], family=family, force=[0, 1, 3])
