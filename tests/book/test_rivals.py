"""The contest's rivals, against scikit-learn's lasso and the formulas of their papers."""

import numpy as np
import pytest
from cells import definitions_in
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kappalib import KappaRegressor, compare_criteria, fit_path
from kappalib.paper import Design

pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
CELLS = definitions_in("rivals")
GRID = np.geomspace(3, 0.02, 20)


@pytest.fixture(params=[(60, 0), (60, 1), (200, 2)])
def sample(request):
    n, replicate = request.param
    _, X, y = Design(n, [3, 1.5, 0, 0, 2] + [0] * 9, sigma=2.5).replicate(0, replicate)
    return X, y


def lassos(X, y):
    """Give scikit-learn's fit at each lambda."""
    steps = ([StandardScaler(), Lasso(level, tol=1e-12, max_iter=10**5)] for level in GRID)
    return [make_pipeline(*each).fit(X, y) for each in steps]


def choice_of(name, X, y, *wanted):
    """Give the place that a rival chooses, and the rows that the library handed to it."""
    handed = {}

    def spy(X, y, path, folds, path_on):
        handed.update(folds=folds, path_on=path_on, rng=np.random.default_rng(0))
        return CELLS[name](X, y, path, **{key: handed[key] for key in wanted})

    chosen = compare_criteria(X, y, "lasso", GRID, criteria=[spy], random_state=0)["lambda"]
    return GRID.tolist().index(chosen.iloc[0]), handed["folds"]


def test_escv(sample):
    X, y = sample
    chosen, folds = choice_of("escv", X, y, "folds", "path_on")
    fits = [lassos(X[train], y[train]) for train, _ in folds]
    errors, instability = [], []
    for at in range(len(GRID)):
        tested = zip(fits, folds, strict=True)
        errors.append(sum(np.sum((y[t] - fit[at].predict(X[t])) ** 2) for fit, (_, t) in tested))
        fitted = [fit[at].predict(X) - fit[at].predict(X).mean() for fit in fits]
        mean = np.mean(fitted, axis=0)
        spread = np.mean([np.linalg.norm(each - mean) ** 2 for each in fitted])
        instability.append(spread / (mean @ mean) if mean @ mean > 1e-20 else np.inf)
    assert len(folds) == 10
    assert chosen == np.argmin(instability[: np.argmin(errors) + 1])


def test_stars(sample):
    X, y = sample
    chosen, _ = choice_of("stars_choice", X, y, "path_on", "rng")
    rng, size = np.random.default_rng(0), {60: 48, 200: 141}[len(y)]
    subsamples = [rng.choice(len(y), size, replace=False) for _ in range(20)]
    selected = np.array([[fit[-1].coef_ != 0 for fit in lassos(X[r], y[r])] for r in subsamples])
    # The share of all pairs of subsamples that disagree about a variable, at each lambda.
    disagreement = (selected[:, None] != selected).mean(axis=(0, 1, 3))
    assert chosen == np.flatnonzero(disagreement > 0.1)[0] - 1 >= 0


def test_refit_cv(sample):
    X, y = sample
    chosen, folds = choice_of("refit_cv", X, y, "folds", "path_on")
    errors = np.zeros(len(GRID))
    for train, test in folds:
        for at, fit in enumerate(lassos(X[train], y[train])):
            columns = np.column_stack([np.ones(len(y)), X[:, fit[-1].coef_ != 0]])
            refit = LinearRegression().fit(columns[train], y[train])
            errors[at] += np.sum((y[test] - refit.predict(columns[test])) ** 2)
    assert errors[chosen] == pytest.approx(errors.min(), rel=1e-9)


@pytest.mark.parametrize("chapter", ["verdict", "rivals"])
def test_the_score_alone_is_the_librarys_guard_with_no_slack(chapter, sample, monkeypatch):
    X, y = sample
    monkeypatch.setattr("kappalib.tuning.rules.GUARD_SLACK", 0)
    guarded = KappaRegressor("lasso", GRID, rule="guarded", random_state=0).fit(X, y)
    path = fit_path(X, y, "lasso", GRID)
    alone = path.coef[definitions_in(chapter)["score_alone"](X, y, path)] != 0
    assert alone.tolist() == guarded.get_support().tolist()
