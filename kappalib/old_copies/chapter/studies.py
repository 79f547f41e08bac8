"""Sentences about a study, for the simulation chapters that computed theirs.

The copies also import some figures and tables from here.
"""

import pandas as pd

from kappalib.chapter.figures import against_published, error_boxes, rate_lines  # noqa: F401
from kappalib.chapter.labels import count, label, words
from kappalib.chapter.prose import the, the_rule
from kappalib.chapter.tables import offer, show_verdicts, side_by_side  # noqa: F401
from kappalib.paper.comparisons import COMPETITORS, leaders
from kappalib.tuning.criteria import RULES


def agreement(summary: pd.DataFrame) -> str:
    """Say how many published numbers agree with ours."""
    known = summary[summary["published"].notna()]
    if known.empty:
        return "The paper has no such settings, so no published values are shown."
    kinds = {rule: f"the {rule} rule" for rule in RULES}
    kind = known["criterion"].map(kinds).fillna("the competitors")
    counts = known.groupby(kind)["agrees"].agg(["sum", "size"])
    parts = [f"{agreeing} of {total} for {name}" for name, (agreeing, total) in counts.iterrows()]
    return f"Taken one by one, these published numbers agree with ours: {words(parts)}."


def headline(hits: pd.DataFrame, rule: str) -> str:
    """Set a rule's true-model rate beside the best competitor's; ``hits`` comes from ``paired``."""
    rates = hits.mean()
    rival = rates[rates.index.intersection(COMPETITORS)].idxmax()
    tie = ", which is a tie" if len(leaders(hits[[rule, rival]])) == 2 else ""
    return (
        f"{the_rule(rule)} finds the true model {rates[rule]:.0%} of the time, and "
        f"{label(rival)} {rates[rival]:.0%}{tie}"
    )


def standing(summary: pd.DataFrame, rule: str, measure: str) -> str:
    """Compare a rule with the best competitor from a summary alone, which cannot show ties."""
    part = summary[summary["measure"] == measure]
    means = part.groupby("criterion")["mean"].mean()
    rivals = means[means.index.difference(RULES)]
    rival = rivals.idxmin() if measure == "rpe" else rivals.idxmax()
    return (
        f"The mean {label(measure)} is {means[rule]:.3f} for the {rule} rule, and "
        f"{means[rival]:.3f} for {label(rival)}, the best of the competitors."
    )


def reversal(lead: pd.Series) -> str:
    """Describe one reversed row of ``blocks.compare_leads``."""
    rival = label(lead["criterion"])
    theirs, ours = ("kappa", rival) if lead["published"] > 0 else (rival, "kappa")
    return (
        f"With {the(lead['penalty'])} at σ = {lead['sigma']:g}, the paper has {theirs} ahead of "
        f"{ours} by {100 * abs(lead['published']):.0f} percentage points, and we have {ours} ahead "
        f"by {100 * abs(lead['ours']):.0f}. The order is reversed at {lead['flipped']} of the "
        f"{count(lead['sizes'], 'sample size')}."
    )
