"""The estimators for classes, counts and survival times."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import FAMILIES, OptionalModule, make_outcome, selected, tuned, weights_are_not_counts
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import get_scorer, log_loss
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from kappalib import (
    Grouped,
    KappaClassifier,
    KappaPoissonRegressor,
    SelectionWarning,
    compare_criteria,
    fit_path,
    half_splits,
    kappa,
)
from kappalib.resampling import draw_folds, draw_splits
from kappalib.tuning.criteria import CRITERIA, RULES

sm = OptionalModule("statsmodels.api")
pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")


@pytest.mark.filterwarnings("ignore:No features were selected")  # some checks fit pure noise
@parametrize_with_checks(
    [
        KappaClassifier(n_splits=3, rule="guarded"),
        KappaPoissonRegressor(n_splits=3, rule="guarded"),
    ],
    expected_failed_checks=weights_are_not_counts,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("family", FAMILIES)
def test_is_algorithm_1_on_stratified_halves(family):
    X, y = make_outcome(family, 121)
    model = tuned(family).fit(X, y)
    strata = {"binomial": y, "cox": y.T[-1]}.get(family)
    for split, pair in enumerate(half_splits(121, 8, strata=strata, random_state=0)):
        first, second = (fit_path(X[r], y[r], lambdas=model.lambdas_, family=family) for r in pair)
        expected = [
            kappa(np.flatnonzero(a), np.flatnonzero(b), 8)
            for a, b in zip(first.coef, second.coef, strict=True)
        ]
        assert_allclose(model.split_kappas_[split], expected)
    if strata is not None:
        plain = tuned(family).fit(X, y, strata=np.zeros(121))
        assert (plain.stability_ != model.stability_).any()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_finds_a_clear_truth(family, rule):
    X, y = make_outcome(family, 1200, rho=0, coef=(0.8, -0.8, 0, 0, 0.8))
    assert selected(tuned(family, "scad", rule=rule).fit(X, y)) == (0, 1, 4)


@pytest.mark.parametrize("family", FAMILIES)
def test_auto_with_groups_forced_columns_subjects_and_weights(family):
    X, y = make_outcome(family, 600, 12, rho=0)
    model = tuned(family, Grouped(np.arange(12) // 2, "auto"), rule="guarded", force=[11])
    model.fit(X, y, np.arange(600) // 3, sample_weight=np.arange(600) % 4)
    assert selected(model) == (0, 1, 4, 5, 10, 11)


@pytest.mark.parametrize("family", FAMILIES)
def test_more_columns_than_rows_on_two_threads(family):
    X, y = make_outcome(family, 140, 300, rho=0, coef=(1.3, -1.3))
    one, two = (tuned(family, "auto", rule="guarded", n_jobs=k).fit(X, y) for k in (1, 2))
    assert selected(one) == (0, 1)
    assert_array_equal(one.split_kappas_, two.split_kappas_)


@pytest.mark.parametrize("family", FAMILIES)
def test_works_in_a_pipeline_under_cross_validation_and_pickles(family):
    X, y = make_outcome(family, 240)
    model = make_pipeline(StandardScaler(), tuned(family, rule="guarded"))
    assert cross_val_score(model, X, y, cv=2).min() > (0.2 if family == "poisson" else 0.65)
    fitted = clone(model).fit(X, y)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), fitted.predict(X))


def test_any_two_labels_and_their_probabilities():
    X, y = make_outcome("binomial")
    model = tuned("binomial").fit(X, pd.Series(np.where(y, "ill", "well"), dtype="category"))
    theirs = sm.Logit(1 - y, sm.add_constant(X[:, model.get_support()])).fit(disp=0).predict()
    assert model.classes_.tolist() == ["ill", "well"]
    assert_allclose(model.predict_proba(X), np.column_stack([1 - theirs, theirs]), atol=1e-7)
    assert_array_equal(model.predict(X), np.where(theirs > 0.5, "well", "ill"))


def test_an_exposure_is_not_mistaken_for_an_effect():
    X, _ = make_outcome("poisson", 400, rho=0)
    exposure = np.exp(X[:, 7])
    y = np.random.default_rng(0).poisson(exposure * np.exp(0.5 * X[:, 0]))
    model = tuned("poisson", rule="guarded").fit(X, y, exposure=exposure)
    assert selected(model) == (0,) and 7 in selected(clone(model).fit(X, y))
    theirs = sm.GLM(y, sm.add_constant(X[:, 0]), sm.families.Poisson(), exposure=exposure).fit()
    assert_allclose(model.predict(X, exposure), theirs.mu, rtol=1e-6)
    explained = 1 - theirs.deviance / theirs.null_deviance
    assert model.score(X, y, exposure=exposure) == pytest.approx(explained)


def test_a_score_that_lacks_the_fits_exposure_warns(recwarn):
    X, y = make_outcome("poisson", 200)
    exposure = np.linspace(1, 2, 200)
    model = tuned("poisson").fit(X, y, exposure=exposure)
    with pytest.warns(UserWarning, match="set_score_request"):
        model.score(X, y)
    model.score(X, y, exposure=exposure)
    model.fit(X, y).score(X, y)
    assert not any("exposure" in str(warning.message) for warning in recwarn)


def test_rates_weighted_by_their_exposure_select_as_the_counts_do():
    X, _ = make_outcome("poisson", 200, rho=0)
    exposure = np.linspace(500, 1500, 200)
    counts = np.random.default_rng(0).poisson(exposure * np.exp(0.3 * X[:, 0] - 5))
    model = tuned("poisson", rule="guarded").fit(X, counts / exposure, sample_weight=exposure)
    assert selected(model) == (0,) and model.dispersion_ == pytest.approx(1e-3, rel=0.3)


def test_more_forced_columns_than_events_is_a_doubt():
    X, y = make_outcome("cox", 100, 9)
    y[:, 1] = np.arange(100) < 6
    with pytest.warns(SelectionWarning, match="the guard could judge none"):
        tuned("cox", "auto", rule="guarded", force=range(5)).fit(X, y)


def test_overdispersed_counts_do_not_flood_the_selection():
    extras, dispersions = [], []
    for seed in range(8):
        X, _ = make_outcome("poisson", 300, 20, seed=seed)
        rng = np.random.default_rng([seed, 2])
        y = rng.poisson(rng.exponential(size=300) * np.exp(2 + 0.6 * X[:, 0]))
        model = tuned("poisson", "auto", rule="guarded").fit(X, y)
        (by_ebic,) = compare_criteria(X, y, family="poisson", criteria=["refit_ebic"])["support"]
        assert 0 in selected(model) and 0 in by_ebic
        extras += [len(selected(model)) - 1, len(by_ebic) - 1]
        dispersions.append(model.dispersion_)
    assert np.mean(extras) < 0.5
    # Var(y) = mean + mean^2, so the ratio of their expectations is 1 + exp(2 + 3 * 0.6^2 / 2).
    assert np.mean(dispersions) == pytest.approx(1 + np.exp(2.54), rel=0.25)
    assert tuned("poisson").fit(*make_outcome("poisson", 900)).dispersion_ < 1.2


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("cause", ["subjects", "weights"])
def test_repeated_rows_and_unequal_weights_do_not_flood_it_either(family, cause):
    sizes = []
    for seed in range(6):
        X, y = make_outcome(family, 60 if cause == "subjects" else 300, 12, seed=seed, coef=(0,))
        model = tuned(family, rule="guarded")
        if cause == "subjects":
            model.fit(X.repeat(6, 0), y.repeat(6, 0), np.arange(60).repeat(6))
        else:
            model.fit(X, y, sample_weight=np.where(np.arange(300) % 6, 1, 40))
        sizes.append(len(selected(model)))
    assert sum(sizes) <= 2


@pytest.mark.parametrize("seed", range(5))
def test_concordance_is_the_weighted_share_of_pairs_despite_ties(seed):
    model = tuned("cox").fit(*make_outcome("cox"))
    model.coef_ = np.eye(8)[0]
    risk, time, event, weight = np.random.default_rng(seed).integers(0, [9, 12, 2, 4], (70, 4)).T
    outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = outlives * np.outer(weight * event, weight)
    expected = np.average((1 + np.sign(risk[:, None] - risk)) / 2, weights=pairs)
    score = model.score(np.outer(risk, np.ones(8)), np.column_stack([time, event]), weight)
    assert score == pytest.approx(expected)


def test_concordance_by_hand_and_every_form_of_a_survival_response():
    X, y = make_outcome("cox")
    records = np.rec.fromarrays([y[:, 1] > 0, y[:, 0]], names=["event", "time"])
    frame = pd.DataFrame({"time": y[:, 0], "event": y[:, 1] > 0})
    model, *others = (
        tuned("cox").fit(X, form) for form in (y, np.asarray(records), frame, y.tolist())
    )
    for other in others:
        assert_array_equal(other.coef_, model.coef_)
    model.coef_ = np.eye(8)[0]
    risks = np.outer([3, 1, 2, 2], np.ones(8))
    # The first beats three others; the second loses to two; the third ties with the censored last.
    assert model.score(risks, [[1, 1], [2, 1], [3, 1], [3, 0]]) == pytest.approx(3.5 / 6)


@pytest.mark.parametrize("family", FAMILIES)
def test_criteria_use_the_deviance(family):
    X, y = make_outcome(family, 200)
    table = compare_criteria(
        X, y, family=family, criteria=list(CRITERIA), n_splits=4, random_state=0
    )
    path = fit_path(X, y, family=family)
    eta = path.coef @ X.T + path.intercept[:, None]
    n, dispersion = 200, 1
    if family == "cox":
        model = sm.PHReg(y[:, 0], X, y[:, 1], ties="breslow")
        fit, n = np.array([-2 * model.loglike(coef) for coef in path.coef]), y[:, 1].sum()
    elif family == "poisson":
        fit, dispersion = 2 * (np.exp(eta) - y * eta).sum(1), tuned(family).fit(X, y).dispersion_
    else:
        fit = 2 * (np.logaddexp(0, eta) - y * eta).sum(1)
    for name, price in {"bic": np.log(n), "aic": 2, "cp": 2}.items():
        values = fit / dispersion + price * np.count_nonzero(path.coef, axis=1)
        assert table.loc[name, "lambda"] == path.lambdas[values.argmin()]
    assert table.index[table["support"].isna()].tolist() == ["gcv"] * (family == "cox")


def test_cross_validation_written_out_on_stratified_folds():
    X, y = make_outcome("binomial", 120)
    rng = np.random.default_rng(0)
    draw_splits("halves", 120, 20, rng, strata=y)
    folds = draw_folds(120, rng, None, y) > 0
    assert np.ptp(folds[:, 0] @ y) <= 1
    lambdas = np.geomspace(0.2, 0.002, 15)
    total = np.zeros(15)
    for test, train in folds:
        path = fit_path(X[train], y[train], lambdas=lambdas, family="binomial")
        eta = path.coef @ X[test].T + path.intercept[:, None]
        total += [log_loss(y[test], 1 / (1 + np.exp(-e)), normalize=False) for e in eta]
    table = compare_criteria(
        X, y, "lasso", lambdas, family="binomial", criteria=["cv"], random_state=0
    )
    assert table.loc["cv", "lambda"] == lambdas[total.argmin()]


ROW = np.arange(150)
TIMES = ROW + 1.0


@pytest.mark.parametrize(
    ("family", "y", "message"),
    [
        ("binomial", ROW % 3, "3 classes"),
        ("binomial", ["a"] * 150, "one class, 'a'"),
        ("binomial", ROW < 3, "Too few events: there are 3 rows in the rarer class"),
        ("binomial", [None, *["a", "b"] * 74, "a"], "no label in row 0"),
        ("binomial", TIMES / 7, "continuous"),
        ("poisson", ROW - 2, "count is negative in 2 row"),
        ("poisson", 0 * ROW, "No events"),
        ("poisson", 0 * ROW + 2, "constant"),
        ("poisson", ["many"] * 150, "not numeric"),
        ("cox", TIMES, "the time and then the event"),
        ("cox", np.column_stack([ROW % 2, TIMES]), "The event is 2 in row 1"),
        ("cox", np.column_stack([TIMES - 5, ROW % 2]), "time is negative"),
        ("cox", np.column_stack([TIMES, 0 * ROW]), "No events"),
        ("cox", np.column_stack([TIMES, ROW < 2]), "Too few events: there are 2"),
        ("cox", np.ones((150, 2)), "Every event is at the last time"),
        ("cox", np.column_stack([TIMES, ROW % 2])[:99], "inconsistent numbers of samples"),
    ],
)
def test_a_bad_response_is_refused_with_its_cause(family, y, message):
    with pytest.raises(ValueError, match=message):
        tuned(family).fit(make_outcome(family)[0], y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "poison"}, "Did you mean 'poisson'"),
        ({"exposure": TIMES}, "belongs to counts"),
        ({"family": "poisson", "exposure": ROW}, "exposure is zero in row 0"),
        ({"family": "poisson", "exposure": [1, 2]}, "needs the shape"),
        ({"family": "poisson", "scale": "lars"}, "defined for least squares"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        fit_path(*make_outcome("poisson"), **options)


def test_counts_of_trials_as_weights_are_doubted():
    X, _ = make_outcome("binomial", 60)
    successes = np.random.default_rng(0).binomial(200, 0.5, 60)
    with pytest.warns(SelectionWarning, match="weights are not counts"):
        tuned("binomial", rule="guarded").fit(
            np.r_[X, X], np.repeat([1, 0], 60), sample_weight=np.r_[successes, 200 - successes]
        )


def test_a_named_scorer_warns_that_it_has_no_exposure():
    X, y = make_outcome("poisson")
    model = tuned("poisson").fit(X, y, exposure=np.linspace(1, 2, len(y)))
    with pytest.warns(UserWarning, match="named scorers never pass it on"):
        get_scorer("neg_mean_poisson_deviance")(model, X, y)
    assert model.predict(X, exposure=2) == pytest.approx(2 * model.predict(X, exposure=1))
