"""Data, and optimality conditions written from the penalties' formulas, not from the solver."""

import json
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from sklearn.utils.validation import has_fit_parameter

from kappalib import KappaClassifier, KappaCoxRegressor, KappaPoissonRegressor, KappaSearch

PENALTIES = [
    "lasso",
    "adaptive_lasso",
    "scad",
    "mcp",
    "truncated_l1",
    "elastic_net",
    "adaptive_elastic_net",
]


def make_data(n=80, p=8, rho=0.5, sigma=1.0, seed=0, coef=(3, 1.5, 0, 0, 2)):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    coef = np.array(coef[:p])
    return X, X[:, : len(coef)] @ coef + sigma * rng.standard_normal(n)


def standardised(X):
    varying = np.ptp(X, axis=0) > 0
    return (X - X.mean(axis=0)) * varying / np.where(varying, X.std(axis=0), 1)


def initial_estimate(X, y, drop_copies=True):
    Z, n = standardised(X), len(y)
    if drop_copies:
        Z[:, np.triu(abs(Z.T @ Z / n) > 1 - 1e-12, 1).any(axis=0)] = 0
    varying = Z.any(axis=0)
    if varying.sum() < n:
        return np.linalg.lstsq(Z, y - y.mean())[0] * varying
    return Z.T @ np.linalg.solve(Z @ Z.T + varying.sum() * np.eye(n), y - y.mean())


def derivative(penalty, t, lam, weight, sd):
    return {
        "lasso": lam + 0 * t,
        "adaptive_lasso": lam * weight,
        "scad": np.minimum(lam, np.maximum(3.7 * lam - t, 0) / 2.7),
        "mcp": np.maximum(lam - t / 3, 0),
        "truncated_l1": lam * (t < 0.1 * sd),
        "elastic_net": lam * (1 + t / sd) / 2,
        "adaptive_elastic_net": lam * (weight + t / sd**2) / 2,
    }[penalty]


def worst_violation(X, y, path, penalty, groups=None, force=()):
    """The largest error in the first-order conditions, in standard deviations of y."""
    groups = np.arange(X.shape[1]) if groups is None else np.asarray(groups)
    Z, sd, worst = standardised(X), y.std(), 0.0

    def norms(vector):
        return np.sqrt(np.bincount(groups, vector**2))

    weight = 1 / np.maximum(norms(initial_estimate(X, y, "elastic_net" not in penalty)), 1e-100)
    for lam, coef in zip(path.lambdas, path.coef, strict=True):
        beta = coef * X.std(axis=0)
        gradient, size = Z.T @ (y - y.mean() - Z @ beta) / len(y), norms(beta)
        slope = derivative(penalty, size, lam * np.sqrt(np.bincount(groups)), weight, sd)
        slope[groups[list(force)]] = 0
        pull = beta * (slope / np.where(size > 0, size, np.inf))[groups]
        worst = max(
            worst, np.where(size > 0, norms(gradient - pull), norms(gradient) - slope).max()
        )
    return worst / sd


def selected(model):
    return tuple(model.get_support(indices=True).tolist())


def fit_and_listen(model, X, y, **by_row):
    """Fit, and give the warnings by their kind."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y, **by_row)
    notices = [warning.message.args[0] for warning in caught]
    return {getattr(notice, "kind", notice): notice for notice in notices}


def in_a_shell(command):
    """Paste a `kappalib select` command into a shell, and give its JSON."""
    if os.name != "posix":
        pytest.skip("a printed command is quoted for a POSIX shell")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    line = f"{command} --seeds 1 --json"
    return json.loads(subprocess.check_output(line, shell=True, env=os.environ | {"PATH": path}))


def weights_are_not_counts(estimator):
    """The checks of scikit-learn that an estimator must fail."""
    as_counts = [f"check_sample_weight_equivalence_on_{x}_data" for x in ("dense", "sparse")]
    inner = getattr(estimator, "estimator", estimator)
    if not has_fit_parameter(inner, "sample_weight"):
        forms = ["pandas_series", "not_an_array", "list", "shape", "not_overwritten"]
        checks = [*as_counts, *(f"check_sample_weights_{form}" for form in forms)]
        return dict.fromkeys(checks, "The selector takes no weights.")
    # These choose alike on the checks' small data, although their halves differ too.
    if isinstance(estimator, KappaSearch | KappaPoissonRegressor):
        return {}
    reason = "Repeating a row would put its copies in both halves, so a weight is not a count."
    return dict.fromkeys(as_counts, reason)


FAMILIES = ["binomial", "poisson", "cox"]
ESTIMATORS = dict(
    zip(FAMILIES, [KappaClassifier, KappaPoissonRegressor, KappaCoxRegressor], strict=True)
)


def tuned(family, penalty="lasso", **options):
    return ESTIMATORS[family](penalty, **{"random_state": 0, "n_splits": 8} | options)


def make_outcome(family, n=150, p=8, rho=0.3, seed=0, coef=(1, -0.7, 0, 0, 0.6)):
    X, eta = make_data(n, p, rho, sigma=0, seed=seed, coef=coef)
    rng = np.random.default_rng([seed, 1])
    if family == "binomial":
        return X, (rng.logistic(size=n) < 1.5 * eta).astype(float)
    if family == "poisson":
        return X, rng.poisson(np.exp(0.5 + eta / 2)).astype(float)
    event, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3, n)
    return X, np.column_stack([np.minimum(event, censoring).round(2), event < censoring])


def outcome_residuals(family, y, eta):
    """The log-likelihood's derivative by each linear predictor, and the null model's curvature."""
    if family == "binomial":
        return y - (1 + np.tanh(eta / 2)) / 2, y.var()
    if family == "poisson":
        return y - np.exp(eta), y.mean()
    time, event = y.T
    at_risk = np.where(time >= time[event > 0, None], eta, -np.inf)  # a row for each event
    risks = np.exp(at_risk - at_risk.max(axis=1, keepdims=True))
    return event - (risks / risks.sum(axis=1, keepdims=True)).sum(axis=0), event.mean()


def needs(module):
    """Import an optional package, or skip the test."""
    reason = f"{module} is not installed: make leaves out a package with no wheel for this Python"
    return pytest.importorskip(module, reason=reason)


needs_memory_size = pytest.mark.skipif(
    not hasattr(os, "sysconf"), reason="only POSIX tells the library how much memory there is"
)


@contextmanager
def uncompiled_skglm():
    """Run skglm as plain Python. It would compile for a minute, to solve for a second.

    Nothing of ours may be fitted meanwhile. skglm passes Numba's type of truth values to NumPy.
    """
    with patch("numba.config.DISABLE_JIT", True), patch("numba.types.bool_", np.bool_):
        yield pytest.importorskip("skglm")


class OptionalModule:
    """Stands for an optional package, so that only the tests that use it are skipped."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith(("_", "pytest")):  # pytest looks for these in everything
            raise AttributeError(attribute)
        return getattr(needs(self._name), attribute)
