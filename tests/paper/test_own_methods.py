"""A researcher's own criterion, selector and design, in a study beside the built-in ones."""

import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import GridSearchCV, KFold, RepeatedKFold, ShuffleSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kappalib import KappaSearch
from kappalib.paper import Design, Method, paper_methods, run_study, scenario_1, scenario_2
from kappalib.paper.rivals import compare_rivals

DESIGNS = scenario_1([30, 41])
run = partial(run_study, n_replicates=6, n_splits=4, progress=False)


def my_bic(X, y, path):
    X += 1  # a careless function must not disturb the others
    residuals = y - path.coef @ (X - 1).T - path.intercept[:, None]
    df = np.count_nonzero(path.coef, axis=1)
    scores = len(y) * np.log(np.sum(residuals**2, axis=1)) + np.log(len(y)) * df
    path.coef[:] = 0
    return np.argmax(scores <= scores.min() + 1e-9)


def rows_of(study, query):
    return study.query(query).drop(columns=["criterion", "penalty"]).reset_index(drop=True)


def test_a_users_bic_gives_the_built_in_rows():
    study = run(DESIGNS, ["lasso", "scad"], [my_bic, "bic"], alpha=[0.1, 0.2])
    own, built_in = (rows_of(study, f"criterion == '{name}'") for name in ("my_bic", "bic"))
    assert len(own) == 2 * 2 * 2 * 6
    assert_frame_equal(own, built_in, check_exact=True)


def test_an_estimator_is_fitted_once_to_the_same_samples():
    lasso = make_pipeline(StandardScaler(), Lasso(0.2, tol=1e-12))
    methods = [Method("lasso", [0.2]), lasso, SelectKBest(f_regression, k=8)]
    study = run(DESIGNS, methods, ["bic"])
    ours, theirs = (rows_of(study, f"penalty == '{name}'") for name in ("lasso", "Pipeline"))
    assert_frame_equal(theirs, ours.assign(**{"lambda": np.nan}))
    everything = study.query("penalty == 'SelectKBest'")
    assert set(everything["criterion"]) == {"as fitted"}
    assert everything["false_positives"].tolist() == [5] * 12
    assert not hasattr(lasso[-1], "coef_")


@pytest.mark.parametrize(
    ("arguments", "ignored"),
    [
        ([Method(Lasso(), [0.1, 1])], "the grid and scale of Lasso."),
        ([["lasso", Method(Lasso(), scale="lars")], "bic"], "the grid and scale of Lasso."),
        ([Lasso(), ["ratio", "bic"]], "the criteria."),
    ],
)
def test_what_an_estimator_cannot_use_is_named(arguments, ignored):
    with pytest.warns(UserWarning, match="fitted as it is") as warned:
        run_study(DESIGNS[0], *arguments, n_replicates=1, progress=False)
    assert f"ignores {ignored}" in str(warned[0].message) and warned[0].filename == __file__


@pytest.mark.filterwarnings("ignore:The choice lies at the edge")
def test_a_search_uses_its_grid_and_criteria_beside_a_penalty_get_no_warning():
    grid = {"alpha": [0.4, 100]}  # the second selects nothing
    searches = [KappaSearch(Lasso(100), grid, n_splits=4), GridSearchCV(Lasso(100), grid, cv=2)]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "An estimator is fitted")
        assert not run(DESIGNS[1], searches)["incorrect_zeros"].any()
        run(DESIGNS[1], ["lasso", Lasso()], "bic")


def test_workers_give_the_same_rows_even_for_a_random_selector():
    forest = SelectFromModel(RandomForestRegressor(2, max_features=1))
    search = Method(GridSearchCV(Lasso(), {"alpha": [0.1, 1]}, cv=2), name="searched")
    arguments = (DESIGNS, ["lasso", forest, search], [lambda X, y, path: 40])
    assert_frame_equal(run(*arguments, n_jobs=2), run(*arguments), check_exact=True)


def test_the_cache_never_serves_an_older_function(tmp_path):
    settings = {}

    def fixed(X, y, path):
        return settings["position"]

    for settings["position"], missed in [(0, 3), (99, 0)]:
        with pytest.warns(UserWarning, match="not cached"):
            study = run(DESIGNS, ["lasso"], [fixed], cache=tmp_path)
        assert set(study["incorrect_zeros"]) == {missed}


@pytest.mark.parametrize("value", [100, -1, 0.25, None, True, np.arange(3), ZeroDivisionError()])
def test_a_failure_names_the_function_the_design_and_the_replicate(value):
    bad_sample = DESIGNS[1].replicate(0, 4)[2]

    def fragile(X, y, path):
        if not np.array_equal(y, bad_sample):
            return 0
        if isinstance(value, Exception):
            raise value
        return value

    cause = "ZeroDivisionError" if isinstance(value, Exception) else "from 0 to 99"
    with pytest.raises(RuntimeError, match=f"(?s)fragile.*replicate 4 of .*n = 41.*{cause}"):
        run(DESIGNS, ["lasso"], [fragile])


def test_what_cannot_be_told_apart_or_read_is_refused():
    with pytest.raises(ValueError, match="Two criteria are named 'my_bic'"):
        run(DESIGNS, ["lasso"], [my_bic, partial(my_bic)])
    with pytest.raises(RuntimeError, match=r"KNeighborsRegressor failed on replicate 0.*Wrap it"):
        run(DESIGNS, [KNeighborsRegressor()])


@pytest.mark.parametrize("noise", [stats.uniform(-1, 2), lambda rng, n: rng.uniform(-1, 1, n)])
def test_any_noise_and_any_covariance(noise):
    singular = np.array([[4, 0, 4], [0, 1, 1], [4, 1, 5]])  # the third is the sum of the others
    design = Design(50_000, [1, 0, 0], singular, sigma=3, noise=noise)
    X, y = design.draw(design.generator(0))
    assert_allclose(np.cov(X.T), singular, atol=0.1)
    assert_allclose(X[:, 0] + X[:, 1], X[:, 2], atol=1e-12)
    assert_allclose(np.quantile(y - X[:, 0], [0, 0.75, 1]), [-3, 1.5, 3], atol=0.05)
    small = [Design(30, [1, 0, 0], singular, noise=noise)]
    assert_frame_equal(run(small, n_jobs=2), run(small))


def test_a_bad_noise_or_covariance_is_named():
    with pytest.raises(RuntimeError, match=r"replicate 0.*The noise must be 30 finite numbers"):
        run([Design(30, [1, 0], noise=lambda rng, n: rng.normal())])
    with pytest.raises(ValueError, match="no negative eigenvalue"):
        Design(30, [1, 0], [[1, 2], [2, 1]])


def test_the_rivals_are_not_cached_under_a_noise_of_your_own(tmp_path):
    def misses(scale):
        design = Design(40, [1, 0, 0], noise=lambda rng, n: scale * rng.standard_normal(n))
        with pytest.warns(UserWarning, match="not cached"):
            rivals = compare_rivals(
                [design], ["lasso"], n_replicates=3, n_splits=4, alpha=0.1, seed=0, cache=tmp_path
            )
        return rivals["false_negatives"].sum()

    assert misses(0.01) == 0 < misses(100)


def test_one_item_or_any_sequence_does_for_a_list():
    expected = run(DESIGNS[:1], ["lasso"], ["bic"], alpha=[0.1])
    assert_frame_equal(run(DESIGNS[0], "lasso", "bic", alpha=0.1), expected)
    sequences = (iter(scenario_1(np.array([30]))), np.array(["lasso"]), {"bic"})
    assert_frame_equal(run(*sequences, alpha=np.array([0.1])), expected)
    assert set(run(scenario_1(30), RandomForestRegressor(2))["penalty"]) == {
        "RandomForestRegressor"
    }
    assert [method.label for method in paper_methods("scad")] == ["scad"]
    assert [design.label for design in scenario_2(100, sigmas=2)] == ["n = 100, p = 10, sigma = 2"]


@pytest.mark.parametrize(
    "method",
    [
        LassoCV(cv=KFold(3, shuffle=True), alphas=10),
        make_pipeline(StandardScaler(), LassoCV(cv=RepeatedKFold(n_splits=2, n_repeats=1))),
        GridSearchCV(Lasso(), {"alpha": [0.01, 0.05, 0.1, 0.2]}, cv=ShuffleSplit(1)),
        GridSearchCV(
            SelectFromModel(Lasso()),
            {"estimator": [RandomForestRegressor(1, max_features=1)]},
            scoring=lambda *_: 0,
            cv=2,
        ),
    ],
)
def test_whatever_shuffles_inside_an_estimator_is_seeded(method):
    before = repr(method)
    assert_frame_equal(run(DESIGNS, method), run(DESIGNS, method), check_exact=True)
    assert repr(method) == before


def at_random(X, y, path, rng, below=100):
    return rng.integers(below)


def test_a_criterion_gets_a_generator_that_disturbs_nothing():
    methods = ["lasso", "scad", SelectFromModel(RandomForestRegressor(2, max_features=1))]
    own = {"early": partial(at_random, below=30), "any": at_random}
    study = run(DESIGNS, methods, [own, "ratio", "cv"])
    assert_frame_equal(run(DESIGNS, methods, [own, "ratio", "cv"], n_jobs=2), study)
    others = rows_of(study, "criterion not in ['early', 'any']")
    assert_frame_equal(others, rows_of(run(DESIGNS, methods, ["ratio", "cv"]), "n > 0"))
    alone = rows_of(run(DESIGNS, "scad", at_random), "n > 0")
    assert_frame_equal(alone, rows_of(study, "criterion == 'any' and penalty == 'scad'"))
    assert alone["false_positives"].nunique() > 2


def test_the_generator_is_not_the_samples_and_never_replaces_a_users():
    draws = []

    def recording(X, y, path, rng):
        draws.append(rng.standard_normal())
        assert draws[-1] != X[0, 0]
        return 0

    run(DESIGNS[0], "lasso", recording)
    run(DESIGNS[0], "lasso", recording, seed=1)
    assert len(set(draws)) == 12
    run(DESIGNS[0], "lasso", partial(recording, rng=np.random.default_rng(5)))
    assert draws[12:] == np.random.default_rng(5).standard_normal(6).tolist()
