import numpy as np
import pandas as pd
import pytest
from helpers import make_data, selected, weights_are_not_counts
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import kappalib
from kappalib import KappaRegressor, SelectionWarning, fit_path, half_splits, kappa


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        KappaRegressor(),
        KappaRegressor("scad", rule="guarded"),
        kappalib.StabilitySelection(n_splits=5),
    ],
    expected_failed_checks=weights_are_not_counts,
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_refit_is_least_squares():
    X, y = make_data()
    model = KappaRegressor(random_state=0).fit(X, y)
    expected = LinearRegression().fit(model.transform(X), y)
    assert_allclose(model.coef_[model.get_support()], expected.coef_)
    assert_allclose(model.predict(X), expected.predict(model.transform(X)))
    model.set_params(refit=False).fit(X, y)
    assert_allclose(model.coef_, fit_path(X, y, lambdas=[model.lambda_]).coef[0])


def test_names_survive_a_pipeline():
    X, y = make_data(200)
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    steps = make_pipeline(
        StandardScaler(), KappaRegressor("scad", random_state=0), LinearRegression()
    )
    steps.set_output(transform="pandas").fit(frame, y)
    assert steps[-1].feature_names_in_.tolist() == ["a", "b", "e"]


@pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
def test_forced_columns_are_in_the_model_and_out_of_kappa():
    X, y = make_data()
    lambdas, pairs = np.geomspace(0.01, 5, 12), half_splits(80, 1, random_state=0)
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    model = KappaRegressor(lambdas=lambdas, resampling=pairs, force=["h"]).fit(frame, y)
    first, second = (fit_path(X[r], y[r], lambdas=lambdas, force=[7]).coef[:, :7] for r in pairs[0])
    expected = [kappa(*map(np.flatnonzero, sets), 7) for sets in zip(first, second, strict=True)]
    assert_allclose(model.stability_, expected)
    assert model.get_support()[7] and model.coef_[7] != 0


@pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
def test_kappa_counts_groups():
    X, y = make_data()
    groups, lambdas = np.array([0, 0, 1, 2, 0, 1, 3, 3]), np.geomspace(0.01, 5, 12)
    penalty, pairs = kappalib.GroupLasso(groups), half_splits(80, 1, random_state=0)
    model = KappaRegressor(penalty, lambdas, resampling=pairs).fit(X, y)
    first, second = (fit_path(X[r], y[r], penalty, lambdas).coef != 0 for r in pairs[0])
    expected = [kappa(groups[a], groups[b], 4) for a, b in zip(first, second, strict=True)]
    assert_allclose(model.stability_, expected)
    assert selected(model) == (0, 1, 4)


X, y = make_data()


@pytest.mark.parametrize(
    ("lambdas", "message"),
    [
        ([100, 200], "no positive stability"),
        ([0.8, 1, 20], "smaller lambdas"),
        ([0.001, 0.05, 0.2], "larger lambdas"),
    ],
)
def test_doubtful_choices_warn(lambdas, message):
    with pytest.warns(SelectionWarning) as caught:  # a poor grid can earn more than one
        KappaRegressor(lambdas=lambdas, random_state=0).fit(X, y)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("error")
def test_a_sound_choice_is_silent():
    assert selected(KappaRegressor("scad", random_state=0).fit(X, y)) == (0, 1, 4)
