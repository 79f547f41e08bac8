import numpy as np
import pandas as pd
import pytest
from helpers import OptionalModule, make_data, selected, weights_are_not_counts
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.exceptions import FitFailedWarning
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from kappalib import KappaRegressor, KappaSearch, fit_path, half_splits

pl = OptionalModule("polars")
pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
X, y = make_data(160, rho=0.2)
GRID = [0.01, 0.1, 0.6, 2.4, 10]


def search(estimator, grid, X=X, y=y, **options):
    return KappaSearch(estimator, grid, n_splits=5, random_state=0, **options).fit(X, y)


def logistic():
    return LogisticRegression(l1_ratio=1, solver="liblinear", random_state=0, max_iter=1000)


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        KappaSearch(Lasso(), {"alpha": [0.01, 0.1]}, n_splits=2),
        KappaSearch(LogisticRegression(), {"C": [1, 10]}, n_splits=2),
        # Its default score keeps a function's address out of the tests' names, as xdist requires.
        KappaSearch(SelectKBest(), {"k": [1, 2]}, n_splits=2),
    ],
    expected_failed_checks=weights_are_not_counts,
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("resampling", ["halves", "bootstrap", "weights"])
@pytest.mark.parametrize("alpha", [0, 0.2])
def test_agrees_with_the_regressor_in_any_order(resampling, alpha):
    lambdas = np.random.default_rng(0).permutation(np.geomspace(0.02, 4, 16))
    options = {"resampling": resampling, "alpha": alpha}
    pipeline = make_pipeline(StandardScaler(), Lasso(tol=1e-10))
    ours = KappaRegressor(lambdas=lambdas, n_splits=5, random_state=0, **options).fit(X, y)
    theirs = search(pipeline, {"lasso__alpha": lambdas}, **options)
    assert_allclose(theirs.stability_, ours.stability_)
    assert_allclose(theirs.selection_frequency_, ours.selection_frequency_)
    assert theirs.best_params_ == {"lasso__alpha": ours.lambda_}
    assert selected(theirs) == selected(ours)


def test_a_parameter_that_runs_the_other_way():
    def select(X, y, C):
        return fit_path(X, y, lambdas=[1 / C]).coef[0] != 0

    lambdas = np.geomspace(0.02, 4, 16)
    expected = KappaRegressor(lambdas=lambdas, alpha=0, n_splits=5, random_state=0).fit(X, y)
    for grid in (1 / lambdas, 1 / lambdas[::-1]):
        assert search(select, {"C": grid}, alpha=0).best_params_ == {"C": 1 / expected.lambda_}


@pytest.mark.parametrize("form", [np.asarray, np.flatnonzero, np.where, lambda mask: mask * 1])
def test_a_function_may_return_any_form_of_selection(form):
    def select(X, y, level):
        return form(fit_path(X, y, lambdas=[level]).coef[0] != 0)

    assert selected(search(select, {"level": GRID})) == (0, 1, 4)


def test_classifiers_get_stratified_halves():
    labels = np.where(y > np.quantile(y, 0.8), "high", "low")
    grid = {"C": [0.03, 0.1, 0.3, 10]}
    drawn = search(logistic(), grid, y=labels)
    given = search(
        logistic(), grid, y=labels, resampling=half_splits(160, 5, strata=labels, random_state=0)
    )
    assert_allclose(drawn.split_kappas_, given.split_kappas_)
    assert drawn.score(X, labels) > 0.8 and drawn.predict_proba(X).shape == (160, 2)


def test_sparse_x_passes_through():
    def select(X, y, alpha):
        assert sparse.issparse(X)
        return np.flatnonzero(Lasso(alpha).fit(X, y).coef_)

    model = search(select, {"alpha": GRID}, sparse.coo_array(X))
    assert selected(model) == (0, 1, 4) and model.transform(sparse.csr_array(X)).shape == (160, 3)


def test_several_parameters_in_parallel():
    grid = {"alpha": GRID, "l1_ratio": [0.7, 1]}
    model = search(ElasticNet(), grid, n_jobs=2)
    assert selected(model) == (0, 1, 4)
    assert_allclose(model.stability_, search(ElasticNet(), grid).stability_)


def test_selections_are_traced_through_pipelines():
    screened = make_pipeline(SelectKBest(f_regression, k=5), "passthrough", Lasso())
    assert selected(search(screened, {"lasso__alpha": GRID})) == (0, 1, 4)
    blind = make_pipeline(SelectKBest(f_regression), KNeighborsRegressor())
    assert selected(search(blind, {"selectkbest__k": [1, 3, 6]})) == (0, 1, 4)
    splines = make_pipeline(SplineTransformer(n_knots=2, degree=1), StandardScaler(), Lasso())
    assert selected(search(splines, {"lasso__alpha": [0.6, 10]})) == (0, 1, 4)

    frame = pd.DataFrame(X, columns=list("abcdefgh")).assign(h=["u", "v"] * 80)
    encoder = make_column_transformer((OneHotEncoder(), ["h"]), remainder=StandardScaler())
    model = search(
        make_pipeline(encoder, Lasso()),
        {"lasso__alpha": [0.6, 10]},
        frame,
        y + 9 * (frame["h"] == "u"),
    )
    assert model.get_feature_names_out().tolist() == ["a", "b", "e", "h"]


def test_failures_are_reported():
    with pytest.warns(FitFailedWarning, match="10 fit.*'alpha': -1"):
        model = search(Lasso(), {"alpha": [-1, *GRID]})
    assert np.isnan(model.stability_).tolist() == [True] + [False] * 5
    assert model.failures_["candidate"].tolist() == [0] * 10
    assert selected(model) == (0, 1, 4)
    with pytest.raises(ValueError, match="Invalid parameter 'alfa'"):
        search(Lasso(), {"alfa": GRID})
    with pytest.raises(ValueError, match="sample_weight"):
        search(SelectKBest(f_regression), {"k": [1]}, resampling="weights")


def test_an_estimator_that_does_not_say_what_it_selects():
    with pytest.raises(TypeError, match="Pass support="):
        search(KNeighborsRegressor(), {"n_neighbors": [2, 3]})
    model = search(
        KNeighborsRegressor(), {"n_neighbors": [2, 3]}, support=lambda knn: range(knn.n_neighbors)
    )
    assert selected(model) == (0, 1, 2)


def test_polars_frames_keep_their_names():
    frame = pl.DataFrame(X, schema=list("abcdefgh"))
    by_name = make_column_transformer((StandardScaler(), ["a", "b"]), remainder="passthrough")
    model = search(make_pipeline(by_name, Lasso()), {"lasso__alpha": [0.6, 10]}, frame)
    assert model.get_feature_names_out().tolist() == ["a", "b", "e"]
    with pytest.raises(ValueError, match="same order"):
        search(Lasso(), {"alpha": GRID}, frame).predict(frame[frame.columns[::-1]])
    with pytest.raises(ValueError, match="'h' is not numeric"):
        KappaRegressor().fit(frame.with_columns(pl.Series("h", range(160)).cast(pl.Date)), y)


def test_row_weights_reach_nested_pipelines_with_and_without_routing():
    def stability(pipeline, name):
        return search(pipeline, {name: GRID}, resampling="weights").stability_

    expected = stability(make_pipeline(StandardScaler(), Lasso()), "lasso__alpha")
    nested = make_pipeline(StandardScaler(), make_pipeline(Lasso()))
    assert_allclose(stability(nested, "pipeline__lasso__alpha"), expected)
    with config_context(enable_metadata_routing=True):
        steps = [step.set_fit_request(sample_weight=True) for step in (StandardScaler(), Lasso())]
        assert_allclose(stability(make_pipeline(*steps), "lasso__alpha"), expected)


def test_under_routing_scores_are_numbers_and_subjects_reach_the_halves():
    subjects = np.arange(160) // 4
    with config_context(enable_metadata_routing=True):
        inner = KappaSearch(Lasso(), {"alpha": GRID}, n_splits=3, random_state=0)
        assert cross_val_score(make_pipeline(StandardScaler(), inner), X, y, cv=2).min() > 0.8
        model = KappaRegressor(random_state=0).set_fit_request(groups=True)
        outer = GridSearchCV(model, {"alpha": [0.1]}, cv=GroupKFold(3)).fit(X, y, groups=subjects)
    direct = KappaRegressor(random_state=0).fit(X, y, groups=subjects)
    assert_allclose(outer.best_estimator_.stability_, direct.stability_)


def test_transform_takes_the_gaps_that_fit_took():
    gappy = np.where(np.eye(160, 8), np.nan, X)
    model = search(make_pipeline(SimpleImputer(), Lasso()), {"lasso__alpha": GRID}, gappy)
    assert_allclose(model.transform(gappy), gappy[:, [0, 1, 4]])


def test_one_event_is_named():
    with pytest.raises(ValueError, match="a half holds one class"):
        search(logistic(), {"C": [1]}, y=np.arange(160) == 3)
