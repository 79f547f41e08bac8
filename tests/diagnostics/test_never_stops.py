"""A check never stops a fit, however degenerate the data, and does not multiply its cost."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import ESTIMATORS, fit_and_listen, make_data, selected

from kappalib import KappaRegressor, diagnostics
from kappalib.checks import Notice
from kappalib.tuning import cautions

FAMILIES = {"gaussian": KappaRegressor} | ESTIMATORS
COLUMNS = [
    lambda n, rng: rng.normal(size=n),
    lambda n, rng: np.arange(n) < rng.integers(1, 4),  # a rare flag, often in another's rows
    lambda n, rng: rng.random(n) < 0.04,
    lambda n, rng: rng.integers(3, size=n),
    lambda n, rng: rng.normal(size=4).repeat(n // 4),  # constant stretches
    lambda n, rng: np.arange(n),
    lambda n, rng: np.where(rng.random(n) < 0.1, 1000, 1) * rng.random(n),
]


def degenerate(family, rng):
    """Draw a response that is mostly an exact function of columns with ties and rare values."""
    n = rng.choice([12, 24, 60, 120])
    kinds = [0, *rng.integers(len(COLUMNS), size=rng.choice([2, 7, 30]))]
    X = np.column_stack([COLUMNS[kind](n, rng) for kind in kinds]).astype(float)
    eta = X[:, :3] / abs(X[:, :3]).max(axis=0).clip(1) @ rng.choice([-1, 1, 3, 30], 3)
    eta += rng.choice([0, 0, 0.5]) * rng.normal(size=n)
    rank = eta.argsort().argsort()
    y = {
        "gaussian": eta,
        "binomial": rank >= rng.choice([4, n // 2]),
        "poisson": np.round(8 * (eta - eta.min()) / np.ptp(eta)) + (rank % 2) * (n < 30),
        "cox": np.column_stack([1 + rank // rng.choice([1, n // 3]), rank % 4 < 3]),
    }[family]
    rows = [np.arange(n), eta.argsort(), np.arange(n).repeat(2)][rng.integers(3)]
    groups = np.arange(len(rows)) // 2 if rng.random() < 0.2 else None
    return X[rows], y[rows], groups


@pytest.mark.parametrize("family", FAMILIES)
def test_every_check_can_be_computed_on_degenerate_data(family):
    for seed in range(150 if family == "gaussian" else 40):
        X, y, groups = degenerate(family, np.random.default_rng(seed))
        model = FAMILIES[family](rule=["ratio", "guarded"][seed % 2], n_splits=2, random_state=0)
        said = fit_and_listen(model, X, y, groups=groups)
        assert "unchecked" not in said, seed
        assert all(isinstance(each, Notice) for each in said.values()), seed  # and none of NumPy's
        assert np.isfinite(model.coef_).all()


def test_an_exact_response_with_rare_flags_has_its_missed_flags_named():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((60, 8))
        X[:, 1:4] = rng.random((60, 3)) < 0.03
        said = fit_and_listen(KappaRegressor(random_state=0), X, X[:, :4] @ [30, 1, -1, 3])
        assert "unchecked" not in said
        assert set(getattr(said.get("missed"), "columns", ())) <= {1, 2, 3}


def fail(*arguments):
    raise np.linalg.LinAlgError("Singular matrix")


@pytest.mark.parametrize(
    ("module", "check"),
    [
        (diagnostics, "serial_correlation"),
        (diagnostics.wild, "_gaps"),
        (diagnostics, "missed_variables"),
        (cautions, "about_separation"),
    ],
)
def test_a_check_that_fails_says_so_and_the_fit_returns(monkeypatch, select, module, check):
    X, y = make_data()
    monkeypatch.setattr(module, check, fail)
    model = KappaRegressor(random_state=0)
    assert "Singular matrix" in fit_and_listen(model, X, y)["unchecked"]
    assert selected(model) == (0, 1, 4)
    result = select(pd.DataFrame(X).add_prefix("x").assign(y=y), "--seeds", "1")
    assert result["selected"] == ["x0", "x1", "x4"]
    assert ["could not be computed" in text for text in result["cautions"]] == [True]


def test_sorting_by_many_sites_takes_no_more_memory():
    X, y = make_data(3000, sigma=3)
    site = np.random.default_rng(1).integers(120, size=3000)
    X = np.column_stack([X, np.eye(120)[site, 1:]])
    peaks = []
    for rows in (np.arange(3000), np.arange(3000), np.lexsort([y, site])):  # the first warms up
        tracemalloc.start()
        said = fit_and_listen(KappaRegressor(n_splits=5, random_state=0), X[rows], y[rows])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert "serial" not in said
    assert peaks[2] < 1.5 * peaks[1]
