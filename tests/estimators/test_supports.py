"""Which columns a fitted estimator uses, through its encoders and wrappers."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import (
    TransformedTargetRegressor,
    make_column_selector,
    make_column_transformer,
)
from sklearn.ensemble import BaggingRegressor, VotingRegressor
from sklearn.feature_selection import SelectKBest, VarianceThreshold, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LogisticRegression, RANSACRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

from kappalib import KappaSearch, SelectionWarning
from kappalib.estimators.supports import _dense, _inputs_behind, _owners, as_mask, support_of

rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "a": rng.choice(list("uvwxyz"), 200, p=[0.4, 0.3, 0.2, 0.04, 0.03, 0.03]),
        "b": rng.normal(size=200),
        "c": rng.choice(list("no"), 200),
        "d": rng.normal(size=200),
        "e": rng.normal(size=200),
    }
)
WORDS = X[["a", "c"]]


@pytest.mark.parametrize(
    ("step", "table"),
    [
        (OneHotEncoder(), WORDS),
        (OneHotEncoder(drop="if_binary"), WORDS),
        (OneHotEncoder(drop="first", min_frequency=20), WORDS),
        (OneHotEncoder(max_categories=3), WORDS.to_numpy()),
        (make_column_transformer((OneHotEncoder(), ["c", "a"]), remainder="passthrough"), X),
        (
            make_column_transformer(
                (StandardScaler(), [-1, 1]), ("drop", [3]), (OneHotEncoder(), [0])
            ),
            X,
        ),
        (make_column_transformer((StandardScaler(), slice("d", "e")), ("passthrough", [])), X),
        (make_column_transformer((OneHotEncoder(), X.columns.isin(["c"]))), X),
        (make_column_transformer((StandardScaler(), make_column_selector(dtype_include=float))), X),
    ],
)
def test_each_output_has_the_input_that_moves_it(step, table):
    output = _dense(step.fit_transform(table))
    masks = np.eye(output.shape[1], dtype=bool)
    probed = [_inputs_behind(step, table, output[:, mask], mask).argmax() for mask in masks]
    assert _owners(step).tolist() == probed


def test_a_step_that_mixes_columns_is_left_to_the_probe():
    assert _owners(make_column_transformer((PolynomialFeatures(), ["b", "d"])).fit(X)) is None


def test_a_column_is_selected_if_any_class_uses_it():
    # One class alone uses the first column and the last; the second's coefficients cancel.
    coef = np.array([[1.0, 2, 0, 0], [0, -2, 0, 0], [0, 0, 0, -3]])
    classifier = SimpleNamespace(coef_=coef, n_features_in_=4)
    assert support_of(classifier, np.zeros((5, 4))).tolist() == [True, True, False, True]


NUMBERS = rng.normal(size=(120, 6))
RESPONSE = NUMBERS[:, [1, 4]] @ [3, 2] + 0.1 * rng.normal(size=120)
LASSO = Lasso(0.5)
TWO_BEST = SelectKBest(f_regression, k=2)
NEIGHBOURS = KNeighborsRegressor()


def searched(estimator):
    return GridSearchCV(estimator, {}, cv=2, scoring=lambda *_: 0)


@pytest.mark.parametrize(
    "steps",
    [
        [searched(LASSO)],
        [TransformedTargetRegressor(searched(make_pipeline(StandardScaler(), LASSO)))],
        [RANSACRegressor(LASSO, min_samples=60, random_state=0)],
        [VotingRegressor([("a", LASSO), ("b", searched(Lasso(2.5)))])],
        [BaggingRegressor(Lasso(1.0), max_features=4, random_state=0)],
        [FrozenEstimator(make_pipeline(TWO_BEST, NEIGHBOURS).fit(NUMBERS, RESPONSE))],
        [searched(TWO_BEST), NEIGHBOURS],
        [TWO_BEST, NEIGHBOURS],
        [TWO_BEST, searched(NEIGHBOURS)],
        [TWO_BEST, BaggingRegressor(NEIGHBOURS)],
        [make_column_transformer((TWO_BEST, [0, 1, 2, 4])), NEIGHBOURS],
    ],
)
@pytest.mark.parametrize("before", [[], [VarianceThreshold()]], ids=["alone", "in a pipeline"])
def test_a_selection_is_found_inside_any_wrapper(before, steps):
    fitted = clone(make_pipeline(*before, *steps)).fit(NUMBERS, RESPONSE)
    assert np.flatnonzero(support_of(fitted, NUMBERS)).tolist() == [1, 4]


@pytest.mark.parametrize("wrap", [OneVsRestClassifier, CalibratedClassifierCV, searched])
def test_a_search_looks_inside_a_wrapped_classifier(wrap):
    sparse = LogisticRegression(l1_ratio=1, solver="liblinear", C=0.06, random_state=0)
    pipeline = make_pipeline(VarianceThreshold(), wrap(sparse))
    search = KappaSearch(
        pipeline, {"variancethreshold__threshold": [0]}, n_splits=2, random_state=0
    )
    with pytest.warns(SelectionWarning):  # one candidate makes no curve
        search.fit(NUMBERS, RESPONSE > 0)
    assert search.get_support(indices=True).tolist() == [1, 4]


def test_a_selection_that_could_be_a_mask_or_positions_is_flagged():
    with pytest.warns(SelectionWarning, match="could be a mask or positions"):
        assert as_mask([1, 0], 2).tolist() == [True, True]
    with warnings.catch_warnings(action="error"):
        assert as_mask([True, False], 2).tolist() == [True, False]
        assert as_mask({1, 0}, 2).tolist() == [True, True]
        assert as_mask([1, 0, 0], 3).tolist() == [True, False, False]
