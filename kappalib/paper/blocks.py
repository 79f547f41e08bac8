"""Judge the published numbers in blocks: small errors that all lean one way pass singly.

A block is one penalty at one noise level of one scenario, over all its sample sizes.
"""

import numpy as np
import pandas as pd

from kappalib.paper.comparisons import COMPETITORS, TIED, direction, paired
from kappalib.paper.published import PUBLISHED_REPLICATES, published_simulations

BLOCK = ["scenario", "sigma", "penalty"]


def judge_blocks(numbers: pd.DataFrame) -> pd.DataFrame:
    """Average the numbers that ``published.judge`` compared over each block, and judge the means.

    Sample sizes have independent data, so the variances of their differences add.
    """
    known = numbers.dropna(subset="published")
    scenarios = published_simulations()[["scenario", "n", "p"]].drop_duplicates()
    known = known.merge(scenarios).assign(variance=lambda rows: rows["se of difference"] ** 2)
    groups = known.groupby([*BLOCK, "criterion", "measure"], sort=False)
    blocks = groups[["published", "mean"]].mean()
    error = np.sqrt(groups["variance"].sum()) / groups.size()
    blocks["z"] = (blocks["mean"] - blocks["published"]) / error
    blocks["agrees"] = blocks["z"].abs() <= 3
    return blocks.reset_index()


def compare_leads(study: pd.DataFrame, rule: str) -> pd.DataFrame:
    """Compare kappa's lead in the true-model rate with the published one, by block and competitor.

    ``study`` must have the paper's settings. A lead is ``reversed`` if ours is clear of zero and
    has the other sign. ``z`` is the distance between the two leads, in standard errors.
    """
    cell = ["sigma", "penalty", "n", "p"]
    hits = paired(study, "true_model", cell)
    gaps = hits[COMPETITORS].rsub(hits[rule], axis=0).stack().groupby([*cell, "criterion"])
    ours = gaps.agg(ours="mean", variance="var", replicates="count").reset_index()

    rates = published_simulations().query("measure == 'true_model'")
    rates = rates.pivot(index=["scenario", *cell], columns="criterion", values="published")
    theirs = rates[COMPETITORS].rsub(rates["kappa"], axis=0).stack().rename("published")

    cells = theirs.reset_index().merge(ours)
    cells["flipped"] = cells["ours"] * cells["published"] < 0
    cells["our variance"] = cells["variance"] / cells["replicates"]
    groups = cells.groupby([*BLOCK, "criterion"], sort=False)
    leads = groups[["published", "ours"]].mean()
    leads["sizes"] = groups.size()
    leads["flipped"] = groups["flipped"].sum()
    our_error = np.sqrt(groups["our variance"].sum()) / leads["sizes"]
    # The paper gives no spread, so ours stands in for it.
    their_error = np.sqrt(groups["variance"].sum() / PUBLISHED_REPLICATES) / leads["sizes"]
    leads["z"] = (leads["ours"] - leads["published"]) / np.hypot(our_error, their_error)
    clear = direction(leads["ours"], our_error) != TIED
    leads["reversed"] = clear & (leads["ours"] * leads["published"] < 0)
    return leads.reset_index()


def both_zero(numbers: pd.DataFrame) -> pd.Series:
    """Mark the comparisons of 0.00 with 0.00, whose agreement says little."""
    return (numbers["published"] == 0) & (numbers["mean"].round(2) == 0)
