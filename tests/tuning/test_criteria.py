import math

import numpy as np
import pytest
from helpers import make_data

from kappalib import KappaRegressor, compare_criteria, fit_path, half_splits
from kappalib.paper import Design, run_study
from kappalib.resampling import draw_folds, draw_splits

LAMBDAS = np.geomspace(4, 0.02, 40)
LIMITED = ["gic", "ebic", "refit_bic", "refit_ebic"]
# On the wide data the grid ends too soon, and the estimator rightly says so.
SHORT_GRID = pytest.mark.filterwarnings("ignore:Stability is highest at the edge of the grid")
SHAPES = pytest.mark.parametrize(("n", "p", "seed"), [(53, 8, 0), (60, 12, 1), (45, 140, 2)])


def errors(X, y, train, test):
    path = fit_path(X[train], y[train], lambdas=LAMBDAS)
    return (y[test, None] - X[test] @ path.coef.T - path.intercept) ** 2


def rss(X, y):
    X = np.column_stack([np.ones(len(y)), X])
    return ((y - X @ np.linalg.lstsq(X, y)[0]) ** 2).sum()


@SHAPES
def test_information_criteria_from_their_formulas(n, p, seed):
    X, y = make_data(n, p, sigma=2, seed=seed)
    active = fit_path(X, y, lambdas=LAMBDAS).coef != 0
    sse, df = errors(X, y, slice(None), slice(None)).sum(axis=0), active.sum(axis=1)
    extension = np.array([math.log(n) * k + 2 * math.log(math.comb(p, min(k, p // 2))) for k in df])
    refitted = n * np.log([rss(X[:, mask], y) for mask in active])
    values = {
        "aic": n * np.log(sse) + 2 * df,
        "bic": n * np.log(sse) + np.log(n) * df,
        "gic": n * np.log(sse) + np.log(np.log(n)) * np.log(max(n, p)) * df,
        "gcv": sse / (n - df) ** 2,
        "ebic": n * np.log(sse) + extension,
        "refit_bic": refitted + np.log(n) * df,
        "refit_ebic": refitted + extension,
    }
    if p < n:
        values["cp"] = sse / (rss(X, y) / (n - p - 1)) + 2 * df
    table = compare_criteria(X, y, lambdas=LAMBDAS, criteria=list(values))
    for name, value in values.items():
        limit = n / np.log(n) if p > n and name in LIMITED else n - 2
        best = np.where(df <= limit, value, np.inf).argmin()
        assert table.loc[name, "lambda"] == LAMBDAS[best], name
        assert table.loc[name, "support"] == tuple(np.flatnonzero(active[best]))


@pytest.mark.parametrize("p", [98, 500])
def test_the_criteria_for_wide_data_do_not_fit_the_noise(p):
    beta = np.zeros(p)
    beta[:12:3] = [1.5, -1.25, 1, -1]
    study = run_study(Design(100, beta, 0.3), ["scad", "mcp"], LIMITED, n_replicates=10)
    noise = study.pivot_table("false_positives", "penalty", "criterion")
    assert (noise[["gic", "ebic", "refit_ebic"]] < 2).all(axis=None)
    assert study["false_positives"].max() <= 21 - 4
    assert study["incorrect_zeros"].mean() < 0.1


@pytest.mark.parametrize(("p", "n_forced"), [(60, 0), (200, 28)], ids=["narrow", "forced"])
def test_the_limit_spares_narrow_data_and_forced_variables(p, n_forced):
    X = np.random.default_rng(0).standard_normal((100, p))
    y = X[:, :30].sum(axis=1) + 0.1 * np.random.default_rng(1).standard_normal(100)
    table = compare_criteria(X, y, "mcp", criteria=LIMITED, force=list(range(n_forced)))
    assert all(set(range(30)) <= set(support) for support in table["support"])


@SHORT_GRID
@SHAPES
def test_cross_validation_and_pass_written_out(n, p, seed):
    X, y = make_data(n, p, sigma=2, seed=seed)
    table = compare_criteria(
        X, y, lambdas=LAMBDAS, criteria=["cv", "cv_1se", "pass"], random_state=1
    )
    rng = np.random.default_rng(1)
    draw_splits("halves", n, 20, rng)
    folds = draw_folds(n, rng) > 0
    by_fold = np.array([errors(X, y, train, test).mean(axis=0) for test, train in folds])
    cv = np.average(by_fold, axis=0, weights=folds[:, 0].sum(axis=1))
    se = np.sqrt(np.cov(by_fold[:, cv.argmin()], aweights=folds[:, 0].sum(axis=1), ddof=0) / 9)
    assert table.loc["cv", "lambda"] == LAMBDAS[cv.argmin()]
    assert table.loc["cv_1se", "lambda"] == LAMBDAS[cv <= cv.min() + se].max()

    pairs = half_splits(n, random_state=1)
    crossed = sum(
        errors(X, y, a, b).mean(axis=0) + errors(X, y, b, a).mean(axis=0) for a, b in pairs
    )
    model = KappaRegressor(lambdas=LAMBDAS, rule="pass", random_state=1).fit(X, y)
    assert (
        table.loc["pass", "lambda"]
        == model.lambda_
        == LAMBDAS[(model.stability_ / crossed).argmax()]
    )


@SHORT_GRID
@SHAPES
def test_guarded_rule_written_out(n, p, seed):
    X, y = make_data(n, p, sigma=2, seed=seed)
    model = KappaRegressor(lambdas=LAMBDAS, rule="guarded", random_state=1).fit(X, y)
    scores = np.array(
        [
            n * np.log(rss(X[:, mask], y)) + (1 + 2 * np.log(p)) * k * n / (n - k - 1)
            if (k := mask.sum()) < n - 1
            else np.inf
            for mask in fit_path(X, y, lambdas=LAMBDAS).coef != 0
        ]
    )
    stability = np.where(scores <= scores.min() + 4, model.stability_, -np.inf)
    assert model.lambda_ == LAMBDAS[stability >= 0.9 * stability.max()].min()


def test_cross_validation_keeps_subjects_together_and_weighs_its_folds():
    subject = np.arange(60) // 3
    X, y = make_data(20, 8, sigma=3, seed=4)
    X, y = X[subject], y[subject]
    weights = np.random.default_rng(0).lognormal(sigma=1.5, size=20)[subject]
    rng = np.random.default_rng(1)
    draw_splits("halves", 60, 20, rng, subject)
    total = 0
    for test, train in draw_folds(60, rng, subject) > 0:
        path = fit_path(X[train], y[train], lambdas=LAMBDAS, sample_weight=weights[train])
        total += weights[test] @ (y[test, None] - X[test] @ path.coef.T - path.intercept) ** 2
    options = {"groups": subject, "sample_weight": weights, "random_state": 1}
    table = compare_criteria(X, y, lambdas=LAMBDAS, criteria=["cv"], **options)
    assert table.loc["cv", "lambda"] == LAMBDAS[total.argmin()]
