"""The formulas of the theory's chapters, each against a computation that does not use it."""

import numpy as np
import pytest
from cells import definitions_in
from numpy.testing import assert_allclose
from scipy.linalg import hadamard
from scipy.stats import norm
from sklearn.linear_model import Lasso

from kappalib import fit_path, half_splits, kappa
from kappalib.algorithm import first_stable
from kappalib.paper import Design

SIGMA = 1.5
CELLS = definitions_in("theory")
CELLS |= {"sigma": SIGMA, "seed": 0, "n_replicates": 1500, "n_splits": 5}
COLUMNS = hadamard(64)[:, 1:7].astype(float)  # centred, standardised and uncorrelated
PLAIN = Design(64, [0.6, -0.9, 0, 0, 0, 0], sigma=SIGMA, predictors=COLUMNS)
THRESHOLDS = np.array([0.2, 1, 1.7, 2.5, 4, 6])


@pytest.mark.parametrize("name", ["lasso", "adaptive_lasso", "scad"])
def test_every_penalty_is_a_threshold(name):
    for replicate in range(20):
        _, X, y = PLAIN.replicate(0, replicate)
        z = np.linalg.lstsq(X, y)[0] * 8 / SIGMA
        path = fit_path(X, y, name, CELLS["lambda_of"](THRESHOLDS, name, 64))
        assert np.array_equal(path.coef != 0, abs(z) > THRESHOLDS[:, None])


def test_the_four_chances_have_their_formulas():
    def select(X, y, thresholds):
        return abs(np.linalg.lstsq(X, y)[0]) * 8 / SIGMA > thresholds[:, None]

    simulated = CELLS["by_simulation"](select, THRESHOLDS, 2.5, PLAIN)
    assert_allclose(simulated, CELLS["by_formula"](THRESHOLDS, 2.5, PLAIN), atol=0.04)


def test_the_halves_of_one_data_set_mirror_each_other_around_z():
    rng = np.random.default_rng(0)
    x = rng.choice([-1.0, 1.0], 2000)
    y = 0.05 * x + rng.standard_normal(2000)
    z = x @ y / np.sqrt(2000)
    splits = half_splits(2000, 1500, random_state=0)
    first, second = np.transpose([[x[rows] @ y[rows] / 1000**0.5 for rows in s] for s in splits])
    w = np.sqrt(2) * first - z
    assert_allclose(second, (z - w) / np.sqrt(2), atol=1e-10)
    assert_allclose([w.mean(), w.std(), np.mean(w > 1)], [0, 1, norm.sf(1)], atol=0.07)


@pytest.mark.parametrize("seed", range(10))
def test_the_ten_lines_are_algorithm_1(seed):
    grid = CELLS["grid"] = np.geomspace(0.1, 20, 30)
    mu = np.r_[9, 5, 3, np.zeros(7)]
    rng = np.random.default_rng(seed)
    z, shifts = mu + rng.standard_normal(10), rng.standard_normal((5, 10))

    def agreement(w, t):
        return kappa(*(np.flatnonzero(abs(z + s * w) > 2**0.5 * t) for s in (1, -1)), 10)

    curve = np.array([np.mean([agreement(w, t) for w in shifts]) for t in grid])
    t = grid[first_stable(curve, grid, "ratio", 0.2)]
    chosen = CELLS["algorithm_1"](mu, 0.2, np.random.default_rng(seed))
    assert np.array_equal(chosen["lars scale"], abs(z) > t)
    assert np.array_equal(chosen["default scale"], abs(z) > 2**0.5 * t)


@pytest.mark.parametrize("scale", ["mean", "lars"])
def test_what_each_scale_carries_from_a_half_to_all_the_rows(scale):
    def threshold(n):  # the least z that the lasso keeps at λ = 1
        x, z = np.resize([-1.0, 1.0], (n, 1)), np.linspace(0.005, 10, 200)
        kept = [fit_path(x, x[:, 0] * each / n**0.5, "lasso", [1], scale).coef.any() for each in z]
        return z[np.argmax(kept)]

    assert threshold(32) / threshold(16) == pytest.approx({"mean": 2**0.5, "lars": 1}[scale], 0.02)


@pytest.mark.parametrize("p", [10, 28, 200])
def test_the_allowance_of_noise(p):
    rng, a, f = np.random.default_rng(p), 5, 0.05
    halves = np.c_[np.ones((12_000, a), bool), rng.random((12_000, p - a)) < f / (p - a)]
    kappas = [kappa(*map(np.flatnonzero, pair), p) for pair in halves.reshape(-1, 2, p)]
    assert 1 - np.mean(kappas) == pytest.approx(f / (a * (1 - a / p)), rel=0.2)


def test_corollary_1s_condition_for_selecting_everything():
    for replicate in range(20):
        _, X, y = Design(50, [2, 1, 0, 0], 0.7).replicate(0, replicate)
        X = (X - X.mean(axis=0)) / X.std(axis=0)
        inverse = np.linalg.inv(X.T @ X / 50)
        b = inverse @ X.T @ y / 50
        level = 0.99 * abs(b).min() / np.linalg.norm(inverse, np.inf)
        fit = Lasso(level, tol=1e-13, max_iter=10**5).fit(X, y).coef_
        assert_allclose(fit, b - level * inverse @ np.sign(b), atol=1e-8)
        assert fit.all()
