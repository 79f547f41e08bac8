"""Every claim holds in a world made to the paper's description, and fails in an altered one."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from kappalib.paper.claims import (
    FIRST,
    NOISY,
    QUIET,
    judge_paths,
    path_claims,
    prostate_claims,
    simulation_claims,
    verdict,
)
from kappalib.paper.published import published_prostate

PENALTIES = ["lasso", "adaptive_lasso", "scad"]
SIZES = {(40, 8, 1), (60, 8, 1), (80, 8, 1)} | {
    (n, p, sigma) for n, p in [(100, 10), (200, 14), (400, 20), (800, 28)] for sigma in (1, 6)
}
ERRORS = {"quantile": 0.1, "bic": 0.2, "cv": 0.3, "cp": 0.4, "gcv": 0.4}


def scores(n, sigma, penalty, criterion):
    kappa = criterion == "quantile"
    rivals_rate = 0.2 if penalty == "lasso" else 0.6
    misses = {"quantile": 1, "bic": 0.5}.get(criterion, 0) / n
    return {
        "true_model": 1 - 0.5 / n if kappa else rivals_rate,
        "false_positives": 0.01 if kappa else 1,
        "incorrect_zeros": misses * (50 if sigma == 6 else 1),
        "rpe": ERRORS[criterion] + 0.05 * (kappa and penalty == "scad"),
    }


@pytest.fixture
def world():
    """Means that say what the paper says. Replicates do not vary, so every gap is clear."""
    cells = product(sorted(SIZES), PENALTIES, ERRORS, range(2))
    study = pd.DataFrame(
        {"n": n, "p": p, "sigma": sigma, "penalty": penalty, "criterion": name, "replicate": r}
        | scores(n, sigma, penalty, name)
        for (n, p, sigma), penalty, name, r in cells
    )
    noisy = study.query("sigma == 6")
    prostate = published_prostate().replace({"criterion": {"kappa": "quantile"}})
    return {
        "study": study,
        "tolerances": pd.concat(
            [noisy.assign(alpha=0.1), noisy.assign(alpha=0.2, incorrect_zeros=0.0)],
            ignore_index=True,
        ),
        "sweep": pd.DataFrame({"criterion": "quantile", "alpha": [0.01, 0.05, 0.1], "rpe": 0.1}),
        "prostate": prostate.assign(replicate=0),
        "correlations": pd.DataFrame({"value": [0.8, 0.9]}),
        "misses": pd.DataFrame({"variable": range(5), "value": [0, 0, 1, 5, 40]}),
    }


def verdicts(world):
    claims = (
        simulation_claims(world["study"], world["tolerances"], world["sweep"], "quantile")
        | judge_paths(world["correlations"]["value"], [world["misses"]["value"]])
        | prostate_claims(world["prostate"], "quantile")
    )
    return {key: verdict(cells).split(" (")[0] for key, cells in claims.items()}


KAPPA = "criterion == 'quantile'"
PROSTATE = "Prostate data"
# A claim's section and some of its words; then the table, rows, column and value that refute it.
ALTERATIONS = [
    (FIRST, "more often than any", "study", "criterion == 'cv'", "true_model", 1),
    (FIRST, "lead is", "study", f"penalty == 'scad' and not {KAPPA}", "true_model", 0),
    (FIRST, "lead is", "study", KAPPA, "true_model", 0.1),  # its deficit is least for the lasso
    (FIRST, "as n grows", "study", f"{KAPPA} and n == 80", "true_model", 0.9),
    (FIRST, "fewest false positives", "study", "criterion == 'bic'", "false_positives", 0),
    (FIRST, "almost no false positives", "study", KAPPA, "false_positives", 0.06),
    (FIRST, "almost no false negatives", "study", "n > 0", "incorrect_zeros", 0.06),
    (FIRST, "In small samples", "study", "criterion == 'gcv'", "incorrect_zeros", 0.04),
    (FIRST, "Every competitor has", "study", "n > 0", "false_positives", 0.09),
    (FIRST, "smallest prediction", "study", "criterion == 'bic'", "rpe", 0.09),
    (FIRST, "Cp and GCV have", "study", "criterion == 'cv'", "rpe", 0.5),
    (FIRST, "nearly the same", "sweep", "alpha < 0.1", "rpe", 0.12),
    (FIRST, "Along the grid", "correlations", "value > 0", "value", 0.4),
    (QUIET, "more often than any", "study", "criterion == 'bic'", "true_model", 1),
    (QUIET, "From n = 200", "study", KAPPA, "true_model", 0.98),
    (QUIET, "smallest prediction", "study", KAPPA, "rpe", 0.21),
    (NOISY, "more often than any", "study", KAPPA, "true_model", 0.1),
    (NOISY, "fewest false positives", "study", KAPPA, "false_positives", 1.1),
    (NOISY, "Kappa has more false", "study", "criterion == 'cp'", "incorrect_zeros", 0.6),
    (NOISY, "BIC has more false", "study", "criterion == 'cv'", "incorrect_zeros", 0.3),
    (NOISY, "as n grows", "study", f"{KAPPA} and n == 800", "incorrect_zeros", 0.6),
    (NOISY, "A larger α", "tolerances", "alpha == 0.2", "incorrect_zeros", 0.6),
    (NOISY, "Kappa and BIC have", "study", "criterion == 'bic'", "rpe", 0.35),
    (NOISY, "With both lassos", "study", f"{KAPPA} and penalty != 'scad'", "rpe", 0.25),
    (NOISY, "smallest for SCAD", "study", f"{KAPPA} and penalty == 'scad'", "rpe", 0.05),
    (NOISY, "smallest for SCAD", "study", f"{KAPPA} and penalty == 'scad'", "rpe", 0.25),
    (NOISY, "the fifth", "misses", "variable == 3", "value", 50),
    (PROSTATE, "a smaller model", "prostate", "criterion == 'cv'", "support", (0, 2)),
    (PROSTATE, "a smaller test error", "prostate", "criterion == 'cv'", "error", 0.7),
    (PROSTATE, "comparable", "prostate", KAPPA, "error", 0.825),  # Table 5's own worst error
    (PROSTATE, "selects lcavol", "prostate", KAPPA, "support", (0,)),
    (PROSTATE, "leaves out age", "prostate", "criterion == 'bic'", "support", (0, 1)),
    (PROSTATE, "leaves out age", "prostate", KAPPA, "support", (0, 2)),
]  # fmt: skip


def find(claims, section, words):
    (key,) = [key for key in claims if key[0] == section and words in key[1]]
    return key


def alter(table, rows, column, value):
    chosen = table.eval(rows)
    table[column] = [value if hit else old for hit, old in zip(chosen, table[column], strict=True)]


def test_every_claim_has_its_place_and_holds_in_the_papers_world(world):
    results = verdicts(world)
    assert set(results.values()) == {"holds"}
    assert all("(§" in sentence for _, sentence in results)
    assert {find(results, section, words) for section, words, *_ in ALTERATIONS} == set(results)


@pytest.mark.parametrize("alteration", ALTERATIONS, ids=lambda row: f"{row[0]}: {row[1]}")
def test_each_claim_fails_on_altered_data(world, alteration):
    section, words, table, *change = alteration
    alter(world[table], *change)
    results = verdicts(world)
    assert results[find(results, section, words)] == "does not hold"


def test_a_tie_supports_nothing(world):
    alter(world["study"], "n > 0", "incorrect_zeros", 0)
    results = verdicts(world)
    assert results[find(results, FIRST, "In small samples")] == "not shown"


def test_verdicts_count_support_and_ties():
    assert verdict([1, 1]) == "holds (2/2)"
    assert verdict([1, 0]) == "in part (1/2, 1 tied)"
    assert verdict([1, 0, 0]) == "not shown (1/3, 2 tied)"
    assert verdict([1, 0, -1]) == "does not hold (1/3, 1 tied)"


def test_the_path_claims_on_real_fits():
    assert [np.min(cells) for cells in path_claims("ratio", 20, seed=1).values()] == [1, 1]
