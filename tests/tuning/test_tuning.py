import numpy as np
import pytest
from helpers import make_data, needs_memory_size, selected

from kappalib import KappaRegressor, SelectionWarning, compare_criteria


def test_guarded_rule_keeps_weak_variables_that_the_ratio_rule_drops():
    found = {"ratio": 0, "guarded": 0}
    for seed in range(30):
        X, y = make_data(100, 12, rho=0.2, seed=seed, coef=(8, 0, 0, 0.5, 0, 0, 0.5))
        for rule, support in compare_criteria(
            X, y, "scad", criteria=list(found), random_state=seed
        )["support"].items():
            found[rule] += support == (0, 3, 6)
    assert found["guarded"] >= found["ratio"] + 10


def test_default_table_agrees_with_the_estimator():
    X, y = make_data()
    table, model = compare_criteria(X, y, random_state=4), KappaRegressor(random_state=4).fit(X, y)
    assert table.index.tolist() == ["kappa", "cp", "bic", "cv", "gcv"]
    assert table.loc["kappa"].tolist() == [
        model.lambda_,
        selected(model),
        tuple(model.coef_),
        model.intercept_,
    ]


def test_an_undefined_criterion_leaves_the_others():
    with pytest.warns(SelectionWarning, match="Cp is undefined"):
        table = compare_criteria(*make_data(40, 39), random_state=0)
    assert table["lambda"].isna().tolist() == [False, True, False, False, False]
    assert table.loc["cp", "support"] is None


def test_unknown_criterion():
    with pytest.raises(ValueError, match="Did you mean 'ebic'"):
        compare_criteria(*make_data(), criteria=["e-bic"])


@pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
@pytest.mark.parametrize("p", [10, 300])
def test_the_guarded_rule_selects_nothing_from_noise(p):
    models = (
        KappaRegressor(rule="guarded", random_state=seed).fit(
            *make_data(100, p, seed=seed, coef=(0,))
        )
        for seed in range(40)
    )
    assert sum(selected(model) == () for model in models) >= 37


def test_an_unstable_selection_warns():
    with pytest.warns(SelectionWarning, match="low everywhere"):
        KappaRegressor(random_state=0).fit(*make_data(100, 500, coef=(0,)))
    with pytest.warns(SelectionWarning) as caught:
        KappaRegressor(random_state=0).fit(make_data()[0], np.arange(80) == 7)
    assert "a half holds one class" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
def test_repeated_measures_count_as_subjects_and_independent_rows_as_rows():
    subject = np.arange(300) // 10
    criteria = {"criteria": ["guarded", "ebic", "bic"], "groups": subject, "random_state": 0}
    false_positives = []
    found = []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((30, 10))[subject]
        y = rng.standard_normal(30)[subject] + 0.3 * rng.standard_normal(300)
        false_positives.append(compare_criteria(X, y, **criteria)["support"].map(len))
        # Thirty independent rows could not show this effect, and three hundred can.
        X, y = make_data(300, 10, rho=0, seed=seed, coef=(0.35,))
        found.append(0 in compare_criteria(X, y, **criteria).loc["guarded", "support"])
    assert (np.mean(false_positives, axis=0) < 1).all()
    assert sum(found) >= 14


@needs_memory_size
def test_too_many_splits_are_refused_before_any_is_drawn():
    with pytest.raises(ValueError, match="GiB of memory"):
        KappaRegressor(n_splits=10**12).fit(*make_data())
