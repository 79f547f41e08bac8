"""The paper's experiments on other designs, and on other tables."""

import numpy as np
import pandas as pd
import pytest

from kappalib.paper import prostate_study, scenario_1, scenario_2


def test_an_equal_correlation_is_that_of_all_pairs():
    (design,) = scenario_1(20_000, [1, 0, 0, 0], 0.3, structure="equal")
    X, _ = design.draw(np.random.default_rng(0))
    assert np.corrcoef(X.T)[np.triu_indices(4, 1)] == pytest.approx(0.3, abs=0.03)
    assert scenario_2(100, sigmas=1, structure="equal")[0].covariance[0, 9] == 0.5


def test_each_sample_size_has_its_own_width():
    designs = scenario_2([100, 20], sigmas=1, n_variables=[10, 30])
    assert [(design.n, design.p) for design in designs] == [(100, 10), (20, 30)]
    assert designs[0].identity == scenario_2()[0].identity
    assert designs[1].beta.tolist() == [5, 4, 3, 2, 1] + [0] * 25


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"n_variables": [10]}, "one number for each"),
        ({"n_variables": [10, 5]}, "n_variables must be a whole number of at least 6"),
        ({"structure": "equl"}, "Did you mean 'equal'"),
        ({"structure": "equal", "correlation": -0.2}, r"equal correlation .* \(-0.111"),
    ],
)
def test_an_impossible_design_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        scenario_2([100, 200], **settings)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 6)), columns=list("abcdef"))
    return frame.assign(y=5 * frame["a"] + rng.normal(size=60))


def divide(table, train, criteria="bic"):
    return prostate_study(table, "lasso", criteria, train=train, n_replicates=2)


def test_train_is_a_count_or_a_share(table):
    pd.testing.assert_frame_equal(divide(table, 0.7), divide(table.to_numpy(), 42))
    assert not divide(table, 42).equals(divide(table, 41))


def test_the_error_is_that_of_the_rows_left_out(table):
    study = divide(table, table.index < 40)
    X = np.column_stack([np.ones(60), table.iloc[:, list(study["support"][0])]])
    coef = np.linalg.lstsq(X[:40], table["y"][:40])[0]
    assert study["error"][0] == pytest.approx(np.mean((table["y"][40:] - X[40:] @ coef) ** 2))


@pytest.mark.parametrize("train", [None, 60, 0.999, 3, 1.0, 40.5, "half"])
def test_a_train_that_does_not_fit_the_table_is_refused(table, train):
    with pytest.raises(ValueError, match=r"^train"):
        divide(table, train)


def test_a_gap_is_named(table):
    table.loc[3, "c"] = np.nan
    with pytest.raises(ValueError, match="'c'"):
        divide(table, 40)


def test_an_undefined_criterion_has_no_error(table):
    errors = divide(table, 7, ["cp", "bic"]).groupby("criterion")["error"].count()
    assert errors.to_dict() == {"cp": 0, "bic": 2}
