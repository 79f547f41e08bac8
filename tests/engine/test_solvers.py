import numpy as np
import pytest
from helpers import (
    PENALTIES,
    initial_estimate,
    make_data,
    standardised,
    uncompiled_skglm,
    worst_violation,
)
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import enet_path, lars_path

import kappalib
from kappalib import fit_path

SHAPES = [(60, 8, 0.5), (40, 12, 0.999), (20, 50, 0.5), (30, 300, 0.9)]


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("n", "p", "rho"), SHAPES)
@pytest.mark.parametrize("force", [(), (2, 7)])
@pytest.mark.parametrize("grouped", [False, True])
def test_optimality_conditions(penalty, n, p, rho, force, grouped):
    X, y = make_data(n, p, rho)
    groups = np.arange(p) % (p // 2 - 1) if grouped else None
    path = fit_path(X, y, kappalib.Grouped(groups, penalty) if grouped else penalty, force=force)
    assert path.converged
    assert worst_violation(X, y, path, penalty, groups, force) < 1e-7


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("p", [10, 400])
def test_optimality_with_ties_and_one_long_jump(penalty, p):
    X, y = make_data(24, p, seed=3)
    X = (X > 0.5).astype(float)
    X[:, 5], X[:, 6] = X[:, 0], 2.0
    path = fit_path(X, y.round(), penalty, [1e-3])
    assert worst_violation(X, y.round(), path, penalty) < 1e-7


@pytest.mark.parametrize("penalty", ["lasso", "elastic_net", "mcp"])
@pytest.mark.parametrize(("n", "p"), [(150, 120), (90, 126), (80, 400)])
@pytest.mark.parametrize("kind", ["alone", "pair", "threes"])
def test_optimality_where_factors_are_kept_and_variables_enter_together(penalty, n, p, kind):
    X, y = make_data(n, p, rho=0.7, sigma=3)
    columns = np.arange(p)
    groups = {"alone": columns, "pair": np.minimum(columns, p - 2), "threes": columns // 3}[kind]
    for lambdas in (None, [1, 0.01]):
        path = fit_path(X, y, kappalib.Grouped(groups, penalty), lambdas)
        assert path.converged and np.count_nonzero(path.coef[-1]) > 30
        assert worst_violation(X, y, path, penalty, groups) < 1e-7


@pytest.mark.parametrize(
    ("n", "p", "rho"), [(30, 20, 0.9), (20, 50, 0.8), (30, 300, 0.9), (90, 120, 0.5)]
)
def test_lasso_matches_lars_where_variables_leave(n, p, rho):
    X, y = make_data(n, p, rho)
    knots, _, coef = lars_path(standardised(X), y - y.mean(), method="lasso", alpha_min=0.005)
    between = (coef[:, 1:] + coef[:, :-1]).T / 2
    assert ((between[:-1] != 0) & (between[1:] == 0)).any()
    ours = fit_path(X, y, lambdas=(knots[1:] + knots[:-1]) / 2).coef * X.std(axis=0)
    assert_array_equal(ours != 0, abs(between) > 1e-12)
    assert_allclose(ours, between, atol=1e-8)


@pytest.mark.parametrize(("n", "p", "ratio"), [(60, 8, 0.3), (20, 600, 0.3), (20, 600, 0.02)])
def test_elastic_net_matches_scikit_learn(n, p, ratio):
    X, y = make_data(n, p)
    Z, y = standardised(X), standardised(y)
    path = fit_path(Z, y, kappalib.ElasticNet(ratio), [0.5, 0.2, 0.1])
    expected = enet_path(Z, y, l1_ratio=ratio, alphas=path.lambdas, tol=1e-14, max_iter=10**5)[1]
    assert_allclose(path.coef, expected.T, atol=1e-6)


@pytest.mark.parametrize("name", ["scad", "mcp", "adaptive_lasso", "group", "adaptive_group"])
def test_matches_skglm(name):
    X, y = make_data(200, 8, rho=0.2)  # so little correlation that SCAD and MCP are convex
    Z, y, groups = standardised(X), y - y.mean(), [[0, 1], [2, 3, 5], [4], [6, 7]]
    initial = initial_estimate(Z, y)
    roots = np.sqrt([len(group) for group in groups])
    norms = np.array([np.linalg.norm(initial[group]) for group in groups])
    options = {"tol": 1e-11, "fit_intercept": False}
    grouped = {
        "group": kappalib.GroupLasso(groups),
        "adaptive_group": kappalib.AdaptiveGroupLasso(groups),
    }
    for lam in (1.0, 0.3, 0.02):
        with uncompiled_skglm() as skglm:
            solver = skglm.solvers.AndersonCD(ws_strategy="fixpoint", **options)
            scad = skglm.penalties.SCAD(lam, 3.7)
            theirs = {
                "scad": skglm.GeneralizedLinearEstimator(penalty=scad, solver=solver),
                "mcp": skglm.MCPRegression(lam, 3.0, **options),
                "adaptive_lasso": skglm.WeightedLasso(lam, 1 / abs(initial), **options),
                "group": skglm.GroupLasso(groups, lam, roots, **options),
                "adaptive_group": skglm.GroupLasso(groups, lam, roots / norms, **options),
            }[name].fit(Z, y)
        coef = fit_path(Z, y, grouped.get(name, name), [lam]).coef[0]
        assert_allclose(coef, theirs.coef_, atol=1e-7)
        assert_array_equal(coef != 0, theirs.coef_ != 0)
