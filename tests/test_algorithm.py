import numpy as np
import pytest
from helpers import make_data
from numpy.testing import assert_allclose, assert_array_equal

from kappalib import KappaRegressor, fit_path, half_splits, kappa
from kappalib.algorithm import first_stable, threshold
from kappalib.tuning.rules import guarded_choice


@pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")  # 31 rows are rightly doubted
@pytest.mark.parametrize(("n", "p"), [(41, 8), (31, 200)])
@pytest.mark.parametrize("penalty", ["adaptive_lasso", "scad"])
def test_is_algorithm_1_written_out(n, p, penalty):
    X, y = make_data(n, p)
    lambdas = np.random.default_rng(0).permutation(np.geomspace(0.01, 8, 30))
    model = KappaRegressor(penalty, lambdas, n_splits=6, random_state=3).fit(X, y)
    active = np.array(
        [
            [fit_path(X[rows], y[rows], penalty, lambdas).coef != 0 for rows in pair]
            for pair in half_splits(n, 6, random_state=3)
        ]
    )
    kappas = [
        [kappa(np.flatnonzero(a), np.flatnonzero(b), p) for a, b in zip(*pair, strict=True)]
        for pair in active
    ]
    stability = np.mean(kappas, axis=0)
    assert_allclose(model.split_kappas_, kappas)
    assert_allclose(model.stability_, stability, atol=1e-12)
    assert model.lambda_ == lambdas[stability >= 0.9 * stability.max()].min()
    chosen = lambdas.tolist().index(model.lambda_)
    assert_allclose(model.selection_frequency_, active[:, :, chosen].mean(axis=(0, 1)))
    assert_array_equal(model.get_support(), fit_path(X, y, penalty, lambdas).coef[chosen] != 0)


def test_rules_by_hand():
    lambdas, stability = np.arange(1.0, 7), np.array([-1, 0.6, 0.72, 0.75, 0.8, 0])
    assert first_stable(stability, lambdas, "ratio", 0.1) == 2  # 0.72 is the threshold itself
    assert first_stable(stability, lambdas, "ratio", 0) == 4
    assert first_stable(stability, lambdas, "quantile", 0.2) == 3
    assert first_stable(stability[::-1], lambdas[::-1], "ratio", 0.1) == 3
    assert first_stable(np.array([-1, -0.5, -0.1]), lambdas[:3], "ratio", 0.1) == 2


def test_the_guard_takes_the_null_model_only_if_it_fits_and_nothing_is_stable():
    lambdas, sizes = np.array([3.0, 2, 1]), np.array([0, 1, 2])

    def choice(stability, scores):
        return guarded_choice(np.array(stability), lambdas, np.array(scores), sizes, 0.1)

    assert choice([-1, 0.49, 0.2], [4, 0, 0]) == 0
    assert choice([-1, 0.5, 0.2], [4, 0, 0]) == 1
    assert choice([-1, 0.49, 0.2], [4.1, 0, 0]) == 1
    assert choice([-1, 0.2, 0.9], [0, 0, 4.1]) == 0  # a stable model that fits badly is no rival


@pytest.mark.parametrize("alpha", [0, 0.013, 0.1, 0.5, 0.99])
@pytest.mark.parametrize("size", [1, 2, 100])
def test_the_quantile_rules_threshold_is_numpys_quantile(alpha, size):
    stability = np.random.default_rng(size).uniform(-1, 1, size).round(1)
    expected = np.quantile(stability, 1 - alpha)
    assert threshold(stability, "quantile", alpha) == pytest.approx(expected, abs=1e-14)
