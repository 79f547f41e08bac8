"""The binomial, Poisson and Cox paths, against glmnet, skglm and their optimality conditions."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FAMILIES,
    PENALTIES,
    OptionalModule,
    derivative,
    make_outcome,
    outcome_residuals,
    standardised,
    uncompiled_skglm,
)
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression

from kappalib import Grouped, fit_path
from kappalib.engine import Objective, Splits, check_data, engine_maker
from kappalib.engine.families import family_named

sm = OptionalModule("statsmodels.api")
REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "r_families.json").read_text())


def engine_of(family, X, y, penalty="lasso", **options):
    data = check_data(X, y, family=family, **options)
    return engine_maker(data)(Objective(penalty, X.shape[1]), None)


def maximum_likelihood(family, X, y, **options):
    """Give statsmodels' slopes, intercept and log-likelihood."""
    if family == "cox":
        fit = sm.PHReg(y[:, 0], X, y[:, 1], ties="breslow").fit()
        return fit.params, 0, fit.llf
    kind = sm.families.Binomial() if family == "binomial" else sm.families.Poisson()
    fit = sm.GLM(y, sm.add_constant(X), kind, **options).fit(tol=1e-13)
    return fit.params[1:], fit.params[0], fit.llf


def worst_violation(family, X, y, path, penalty, groups, force=(), initial=None):
    Z, worst = standardised(X), 0.0

    def norms(vector):
        return np.sqrt(np.bincount(groups, vector**2))

    weight = 1 if initial is None else 1 / norms(initial)
    for lam, coef, intercept in zip(path.lambdas, path.coef, path.intercept, strict=True):
        residuals, v = outcome_residuals(family, y, X @ coef + intercept)
        beta = coef * X.std(axis=0)
        gradient, size = Z.T @ residuals / len(y), norms(beta)
        slope = v * derivative(penalty, size, lam / v * np.sqrt(np.bincount(groups)), weight, 1)
        slope[groups[list(force)]] = 0
        pull = beta * (slope / np.where(size > 0, size, np.inf))[groups]
        errors = np.where(size > 0, norms(gradient - pull), norms(gradient) - slope)
        # The solvers' tolerance grows with the coefficients, which are huge near separation.
        worst = max(
            worst, max(errors.max(), abs(residuals.mean())) / v / (1 + abs(beta).sum() / 10)
        )
    return worst


@pytest.mark.parametrize("family", FAMILIES)
def test_the_lasso_matches_glmnet(family):
    X, theirs = np.array(REFERENCE["X"]), REFERENCE[family]
    path = fit_path(X, np.array(theirs["y"]), lambdas=theirs["lambdas"], family=family)
    assert_array_equal(path.coef != 0, np.array(theirs["coef"]) != 0)
    assert abs((path.coef - theirs["coef"]) * X.std(axis=0)).max() < 1e-6
    assert_allclose(path.intercept, theirs["intercept"], atol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("n", "p", "rho"), [(150, 8, 0.3), (200, 12, 0.99), (50, 200, 0.5)])
@pytest.mark.parametrize("grouped", [False, True])
def test_optimality_conditions(family, penalty, n, p, rho, grouped):
    X, y = make_outcome(family, n, p, rho)
    groups = np.arange(p) % (p // 2 - 1) if grouped else np.arange(p)
    force = (2,) if rho > 0.3 else ()
    path = fit_path(X, y, Grouped(groups, penalty), family=family, force=force)
    assert path.converged and len(path.lambdas) > 1
    assert set(np.flatnonzero(path.coef[0])) == set(np.flatnonzero(np.isin(groups, force)))
    if "adaptive" not in penalty:
        assert worst_violation(family, X, y, path, penalty, groups, force) < 1e-8
    elif n > p:
        initial = maximum_likelihood(family, standardised(X), y)[0]
        assert worst_violation(family, X, y, path, penalty, groups, force, initial) < 1e-5


def test_wide_adaptive_weights_come_from_ridge():
    X, y = make_outcome("binomial", 40, 90)
    ridge = LogisticRegression(C=1 / (90 * y.var()), solver="newton-cholesky", tol=1e-12)
    initial = ridge.fit(standardised(X), y).coef_[0]
    path = fit_path(X, y, "adaptive_lasso", family="binomial")
    assert (
        worst_violation("binomial", X, y, path, "adaptive_lasso", np.arange(90), (), initial) < 1e-6
    )


@pytest.mark.parametrize("penalty", ["mcp", "elastic_net"])
def test_matches_skglm(penalty):
    X, y = make_outcome("binomial", 400, 6, rho=0, coef=(0.5, -0.3, 0, 0, 0.2))  # MCP stays convex
    Z = standardised(X)
    for lam in (0.08, 0.02):
        with uncompiled_skglm() as skglm:
            theirs = {
                "mcp": skglm.penalties.MCPenalty(lam, 3 / y.var()),
                "elastic_net": skglm.penalties.L1_plus_L2(lam, 0.5),
            }[penalty]
            solver = skglm.solvers.AndersonCD(tol=1e-11, fit_intercept=True, ws_strategy="fixpoint")
            fit = skglm.GeneralizedLinearEstimator(skglm.datafits.Logistic(), theirs, solver).fit(
                Z, y
            )
        ours = fit_path(Z, y, penalty, [lam], family="binomial").coef[0]
        assert_allclose(ours, fit.coef_.ravel(), atol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_refits_and_their_deviances_match_statsmodels(family):
    X, y = make_outcome(family)
    X = X * np.arange(1, 9) + 3
    options = {"exposure": np.linspace(0.5, 4, len(X))} if family == "poisson" else {}
    engine = engine_of(family, X, y, **options)
    supports = np.arange(8) < np.array([[2], [5]])
    likelihoods = []
    for support in supports:
        coef, intercept, likelihood = maximum_likelihood(family, X[:, support], y, **options)
        refit = engine.refit(support)
        assert_allclose([*refit.coef[support], refit.intercept], [*coef, intercept], atol=1e-7)
        assert not refit.separated and not refit.coef[~support].any()
        likelihoods.append(likelihood)
    assert np.diff(engine.refit_deviances(supports)) == pytest.approx(-2 * np.diff(likelihoods))


@pytest.mark.parametrize("family", FAMILIES)
def test_whole_weights_give_the_path_of_repeated_rows(family):
    X, y = make_outcome(family, 80)
    weights = np.arange(80) % 3
    weighted = fit_path(X, y, "scad", family=family, sample_weight=weights)
    repeated = fit_path(X.repeat(weights, 0), y.repeat(weights, 0), "scad", family=family)
    assert_allclose(weighted.lambdas, repeated.lambdas)
    assert_allclose(weighted.coef, repeated.coef, atol=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_unit_of_the_counts_does_not_matter(penalty):
    X, y = make_outcome("poisson")
    small, large = (fit_path(X, y * unit, penalty, family="poisson") for unit in (1e-3, 1e6))
    assert_allclose(small.coef, large.coef, atol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "cox"])
@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_a_path_ends_where_the_outcomes_separate(family, penalty):
    X, _ = make_outcome(family, 40, 3)
    X[:, 0] = np.arange(40)
    y = X[:, 0] > 20 if family == "binomial" else np.column_stack([50 - X[:, 0], np.ones(40)])
    grid = np.geomspace(1, 1e-9, 60)
    path = fit_path(X, y, penalty, grid, family=family)
    assert path.converged and 1 < len(path.lambdas) < 60
    assert_array_equal(path.lambdas, grid[: len(path.lambdas)])
    eta = path.coef @ X.T + path.intercept[:, None]
    deviances = family_named(family).deviance(y.astype(float), eta, np.ones(40))
    assert deviances[-1] < 1e-3 * deviances[0] < deviances[-2]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("grouped", [False, True])
def test_rare_levels_copies_and_constants_do_not_stop_a_half(family, penalty, grouped):
    X, y = make_outcome(family, 60, 12, seed=2)
    X[:, 6:] = X[:, 6:] > 1.3
    X[:, 3], X[:, 5] = X[:, 0], 1.0
    engine = engine_of(family, X, y, Grouped(np.arange(12) // (1 + grouped), penalty))
    rows = np.random.default_rng(0).random((5, 60)) < 0.5
    halves = Splits(np.stack([rows, ~rows], axis=1).astype(np.float32))
    fits = engine.select(halves, validate=True)
    assert engine.failures == 0 and np.isfinite(fits.deviances).all()


def test_coxs_deviance_by_hand():
    y = np.array([[1, 1], [1, 1], [2, 0], [3, 1]], float)  # two tied events, with all four at risk
    eta = np.log([2, 1, 1, 4])
    likelihood, saturated = np.log(2 / 8) + np.log(1 / 8) + np.log(4 / 4), 2 * np.log(1 / 2)
    assert family_named("cox").deviance(y, eta, np.ones(4)) == pytest.approx(
        2 * (saturated - likelihood)
    )
    assert_allclose(family_named("cox").residuals(y, eta, np.ones(4)), [0.5, 0.75, -0.25, -1])
