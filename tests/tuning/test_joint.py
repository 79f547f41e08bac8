"""penalty="auto": the guarded rule chooses among three paths."""

import numpy as np
import pytest
from helpers import make_data, selected
from numpy.testing import assert_allclose, assert_array_equal

from kappalib import Grouped, KappaRegressor, compare_criteria, fit_path
from kappalib.paper import Design, run_study
from kappalib.paper.random_designs import DEVELOPMENT_SEED, random_designs
from kappalib.paper.rivals import compare_rivals, measured
from kappalib.tuning.rules import pooled_choice

pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")


def auto(penalty="auto", **options):
    return KappaRegressor(penalty, **{"rule": "guarded", "random_state": 0} | options)


def written_out(X, y, alpha):
    """Give the penalty and the lambda, from the rule's three sentences."""
    n, p = X.shape
    models = []
    for name in ["lasso", "adaptive_lasso", "mcp"]:
        path = fit_path(X, y, name)
        stability = KappaRegressor(name, random_state=0).fit(X, y).stability_
        for at in reversed(range(100)):
            k = np.count_nonzero(path.coef[at])
            columns = np.column_stack([np.ones(n), X[:, path.coef[at] != 0]])
            rss = np.sum((y - columns @ np.linalg.lstsq(columns, y)[0]) ** 2)
            if k < n - 1:
                score = n * np.log(rss) + (1 + 2 * np.log(p)) * k * n / (n - k - 1)
                models.append((score, stability[at] if 0 < k < p else 0.5, name, path.lambdas[at]))
    best = min(score for score, *_ in models)
    admitted = [model for model in models if model[0] <= best + 4]
    return max(admitted, key=lambda m: round(m[1] - alpha * (m[0] - best) / 4, 9))[2:]


@pytest.mark.parametrize(("n", "p"), [(50, 10), (40, 150)])
def test_is_the_rule_written_out(n, p):
    winners = set()
    for seed in range(6):
        X, y = make_data(n, p, rho=0.7, sigma=2, seed=seed)
        alpha = [0, 0.1, 0.6][seed % 3]
        model = auto(alpha=alpha).fit(X, y)
        assert (model.penalty_, model.lambda_) == written_out(X, y, alpha)
        alone = KappaRegressor(model.penalty_, random_state=0).fit(X, y)
        assert_array_equal(model.stability_, alone.stability_)
        winners.add(model.penalty_)
    assert len(winners) > 1


def test_the_choice_by_hand():
    def choose(stability, scores, sizes, alpha=0.1):
        return pooled_choice(np.array(stability), np.array(scores), np.array(sizes), 9, alpha)

    assert choose([0.8, 0.86], [0, 2], [3, 2]) == 1  # two points cost 0.05
    assert choose([0.8, 0.84], [0, 2], [3, 2]) == 0
    assert choose([0.8, 0.85], [0, 2], [3, 2]) == 0  # the first of equals
    assert choose([0.45, -1], [0, 1], [1, 0]) == choose([0.45, -1], [0, 1], [8, 9]) == 1
    assert choose([0.55, -1], [1, 0], [1, 0]) == 0


def test_finds_a_model_that_the_lassos_path_lacks():
    X, _ = make_data(300, 8, rho=0)
    rng = np.random.default_rng(1)
    X[:, 2] = 0.65 * (X[:, 0] + X[:, 1]) + 0.4 * X[:, 2]
    y = 3 * X[:, 0] + 3 * X[:, 1] + rng.standard_normal(300)
    assert not ((fit_path(X, y).coef != 0) == (np.arange(8) < 2)).all(axis=1).any()
    model = auto().fit(X, y)
    assert selected(model) == (0, 1) and model.penalty_ != "lasso"


def test_selects_nothing_from_noise():
    sizes = [len(selected(auto().fit(*make_data(100, 20, seed=s, coef=(0,))))) for s in range(40)]
    assert sizes.count(0) >= 37


def test_with_factors_forced_columns_subjects_and_weights():
    X, y = make_data(120, 12, rho=0.2)
    weights = np.arange(120) % 3
    subjects = np.arange(120) // 4
    model = auto(Grouped(np.arange(12) // 2, "auto"), force=[11])
    model.fit(X, y, subjects, sample_weight=weights)
    assert selected(model) == (0, 1, 4, 5, 10, 11)
    roots = np.sqrt(weights)
    columns = np.column_stack([np.ones(120), X[:, model.get_support()]])
    expected = np.linalg.lstsq(columns * roots[:, None], y * roots)[0]
    assert_allclose([model.intercept_, *model.coef_[model.get_support()]], expected)


def test_the_comparison_and_the_study_agree_with_the_estimator():
    X, y = make_data(50, 10, rho=0.7, sigma=2, seed=1)
    model = auto().fit(X, y)
    table = compare_criteria(X, y, "auto", criteria=["guarded", "bic"], random_state=0)
    assert table["penalty"].tolist() == [model.penalty_, "lasso"]
    assert table.loc["guarded", "support"] == selected(model)
    design = Design(100, [8, 1, 0, 0, 1, 0], 0.7)
    study = run_study([design], ["auto", "lasso"], ["guarded"], n_replicates=25, progress=False)
    rates = study.groupby("penalty")["true_model"].mean()
    assert rates["auto"] > rates["lasso"]


def test_the_evaluation_scores_the_estimators_own_choice():
    designs = random_designs(DEVELOPMENT_SEED, 1)[4:7]
    study = compare_rivals(designs, ["mcp"], n_replicates=4, n_splits=20, alpha=0.1, seed=3)
    rows = study.query("criterion == 'guarded' and penalty == 'auto'").itertuples()
    for design in designs:
        for replicate in range(4):
            rng = design.generator(3, replicate)
            X, y = design.draw(rng)
            wrong = auto(random_state=rng).fit(X, y).get_support() != (design.beta != 0)
            row = next(rows)
            assert row.false_positives + row.false_negatives == wrong.sum()


def test_abess_was_measured_on_the_evaluation_designs():
    assert measured("abess")["design"].tolist() == [design.label for design in random_designs()]


def test_needs_the_guarded_rule_and_has_no_path():
    with pytest.raises(ValueError, match="set the rule to 'guarded'"):
        KappaRegressor("auto").fit(*make_data())
    with pytest.raises(ValueError, match="has no path"):
        fit_path(*make_data(), "auto")
    assert KappaRegressor(Grouped(range(8), "scad")).fit(*make_data()).penalty_ == "scad"
