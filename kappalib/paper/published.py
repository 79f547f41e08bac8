"""Numbers that the book does not compute, above all the paper's, as data to compare with."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kappalib.paper.designs import Design, scenario_1, scenario_2
from kappalib.paper.methods import Method, paper_methods
from kappalib.paper.prostate import DATA
from kappalib.paper.study import summarise

PUBLISHED_REPLICATES = 100
PUBLISHED_SPLITS = 20
PUBLISHED_ALPHA = 0.1
KAPPA_RULES = ("quantile", "ratio")  # the paper gives both, so its "Ks" is compared with each
KAPPA_NAMES = (*KAPPA_RULES, "kappa")  # in a study, "kappa" is the ratio rule


def published_simulations() -> pd.DataFrame:
    """Give Tables 1-4, one row for each of the 495 numbers."""
    table = pd.read_csv(DATA / "published_simulations.csv", dtype={"sigma": float})
    keys = ["scenario", "n", "p", "sigma", "penalty", "criterion"]
    table = table.rename(columns={"true_model_rate": "true_model"})
    return table.melt(keys, var_name="measure", value_name="published")


def published_prostate() -> pd.DataFrame:
    """Give Table 5, with ``support`` as positions from 0."""
    table = pd.read_csv(DATA / "published_prostate.csv")
    sets = [tuple(int(j) - 1 for j in text.split()) for text in table.pop("active_set")]
    return table.assign(support=sets).rename(columns={"prediction_error": "error"})


def measured(name: str) -> pd.DataFrame:
    """Give what ``benchmarks/rivals.py`` measured with packages that the book does not install."""
    return pd.read_csv(DATA / f"measured_{name}.csv", dtype={"hits": str})


def as_published(method: Method, scenario: int = 1) -> bool:
    """Say whether a method has one of the authors' penalties, with their grid and scale."""
    grid = np.sort(np.ravel(np.array(method.lambdas, float)))
    for own in paper_methods(scenario=scenario):
        if (method.penalty, method.scale, len(grid)) == (own.penalty, own.scale, 100):
            return np.allclose(grid, np.asarray(own.lambdas), rtol=1e-9)
    return False


def verdicts(
    study: pd.DataFrame, designs: Sequence[Design], methods: Sequence[Method], n_splits: int
) -> pd.DataFrame:
    """Summarise a study, and judge the published numbers whose settings it matches exactly."""
    summary = summarise(study)
    scenario_of = {design.identity: 1 for design in scenario_1()}
    scenario_of |= {design.identity: 2 for design in scenario_2()}
    known = [
        (design.label, method.label)
        for design in designs
        for method in methods
        if design.identity in scenario_of and as_published(method, scenario_of[design.identity])
    ]
    same_setting = summary.set_index(["design", "penalty"]).index.isin(known)
    same_tuning = (summary["alpha"] == PUBLISHED_ALPHA) & (n_splits == PUBLISHED_SPLITS)
    matches = same_setting & (same_tuning | ~summary["criterion"].isin(KAPPA_NAMES))
    return judge(summary, matches)


def prostate_verdicts(
    study: pd.DataFrame, methods: Sequence[Method], alpha: float, n_splits: int
) -> pd.DataFrame:
    """Give each criterion's commonest set on the paper's split, and how often it is Table 5's."""
    published = published_prostate().set_index(["penalty", "criterion"])["support"]
    comparable = [method.label for method in methods if as_published(method)]
    same_tuning = (alpha, n_splits) == (PUBLISHED_ALPHA, PUBLISHED_SPLITS)
    rows = {}
    by_criterion = study.groupby(["penalty", "criterion"], sort=False)
    for (penalty, criterion), sets in by_criterion["support"]:
        name = "kappa" if criterion in KAPPA_NAMES else criterion
        is_comparable = penalty in comparable and (same_tuning or name != "kappa")
        theirs = published.get((penalty, name)) if is_comparable else None
        counts = Counter(sets)
        commonest, count = counts.most_common(1)[0]
        share = np.nan if theirs is None else counts[theirs] / len(sets)
        rows[penalty, criterion] = (commonest, count / len(sets), theirs, share)
    index = pd.MultiIndex.from_tuples(rows, names=["penalty", "criterion"])
    columns = ["commonest set", "its share", "published set", "share with it"]
    return pd.DataFrame(rows.values(), index, columns)


def judge(summary: pd.DataFrame, matches: "pd.Series | bool" = True) -> pd.DataFrame:
    r"""Add ``published``, the distance ``z`` in standard errors, and whether the two ``agree``.

    With sd the spread over our R replicates, the standard error of the difference is
    :math:`\max(\mathrm{sd}, 0.1) \sqrt{1/100 + 1/R}`, and three of them are allowed. The floor
    covers cells in which our replicates happen not to vary.
    """
    published = published_simulations()
    meant = [KAPPA_NAMES if name == "kappa" else name for name in published["criterion"]]
    both = published.assign(criterion=meant).explode("criterion").astype({"criterion": str})
    table = summary.merge(both.drop(columns="scenario"), how="left").set_axis(summary.index)
    table["published"] = table["published"].where(pd.Series(matches, table.index))
    error = table["sd"].clip(lower=0.1) * np.sqrt(1 / PUBLISHED_REPLICATES + 1 / table["count"])
    table["se of difference"] = error
    table["z"] = (table["mean"] - table["published"]) / error
    table["agrees"] = table["z"].abs() <= 3
    return table
