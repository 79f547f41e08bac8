import numpy as np
import pytest
from helpers import make_data, selected

from kappalib import SelectionWarning, StabilitySelection, fit_path, half_splits
from kappalib.estimators.stability_selection import error_controls, false_positive_bound


def test_the_bound_by_hand():
    assert false_positive_bound(10, 0.75, 100, 50) == pytest.approx(1 / 0.98)
    assert false_positive_bound(10, 0.9, 100, 50) == pytest.approx(0.44 / 1.02)
    assert (
        false_positive_bound(10, 0.51, 100, 50) == false_positive_bound(60, 0.9, 100, 50) == np.inf
    )
    # 15^2 / 100 * 0.431 is 0.97, where 16 would give 1.10, and a threshold of 0.89 would give 1.06.
    assert error_controls(1, 100, 50) == (15, 0.9)


@pytest.mark.parametrize("most", [0.1, 1, 30])
@pytest.mark.parametrize(("p", "n_splits"), [(2, 50), (9, 7), (5000, 50)])
def test_the_controls_keep_the_bound_and_waste_none(most, p, n_splits):
    q, threshold = error_controls(most, p, n_splits)
    assert false_positive_bound(q, threshold, p, n_splits) <= most
    assert false_positive_bound(q, threshold - 0.5 / n_splits, p, n_splits) > most


def test_a_bound_that_no_threshold_meets_is_refused():
    with pytest.raises(ValueError, match="Raise max_false_positives or n_splits"):
        error_controls(0.01, 9, 7)


def test_each_half_gives_its_first_entrants():
    X, y = make_data(80, 30, sigma=2)
    model = StabilitySelection(max_false_positives=1, n_splits=6, random_state=0).fit(X, y)
    firsts = []
    for rows in (rows for pair in half_splits(80, 6, random_state=0) for rows in pair):
        met = np.logical_or.accumulate(fit_path(X[rows], y[rows], lambdas=model.lambdas_).coef != 0)
        firsts.append(met[met.sum(axis=1) <= model.n_per_half_][-1])
    assert model.selection_frequency_ == pytest.approx(np.mean(firsts, axis=0))
    assert model.selection_frequency_.sum() > model.n_per_half_ - 1
    assert selected(model) == tuple(np.flatnonzero(np.mean(firsts, axis=0) >= model.threshold_))


def test_false_positives_are_rare_and_strong_variables_found():
    model = StabilitySelection(max_false_positives=1, random_state=0)
    supports = np.array(
        [model.fit(*make_data(100, 60, 0, seed=s)).get_support() for s in range(10)]
    )
    assert supports[:, [0, 1, 4]].all() and supports.sum() - 30 <= 10


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"max_false_positives": 0.1}, "Raise max_false_positives"), ({"lambda_ratio": 1}, "Lower")],
)
def test_an_empty_selection_says_what_to_relax(options, remedy):
    with pytest.warns(SelectionWarning, match=f"No variable is selected.*{remedy}"):
        StabilitySelection(random_state=0, **options).fit(*make_data(100, 40, coef=(0,)))


@pytest.mark.parametrize("value", [0, -1, "1", True, np.nan])
def test_a_bad_bound_is_refused(value):
    with pytest.raises(ValueError, match="max_false_positives must be"):
        StabilitySelection(max_false_positives=value).fit(*make_data())
