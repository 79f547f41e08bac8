"""The tables and sentences that the simulation chapters have in common."""

import html

import pandas as pd

from kappalib.algorithm import RULES
from kappalib.chapter.figures import against_published, error_boxes, rate_lines
from kappalib.chapter.output import download, markup
from kappalib.chapter.prose import count, label, the, the_rule, words
from kappalib.markup import NO_MATH
from kappalib.paper.comparisons import COMPETITORS, leaders

# Users' copies of the notebooks import the three figures from here.
__all__ = ["against_published", "error_boxes", "rate_lines"]

# Dark text on a light ground, so that a badge reads the same in any theme, and in Jupyter.
VERDICT_COLOURS = {
    "holds": "#b7e4c7",
    "in part": "#ffe8a3",
    "not shown": "#dee2e6",
    "does not hold": "#ffc2b8",
}


def side_by_side(
    summary: pd.DataFrame, measure: str, rows: list[str], digits: int = 2
) -> pd.DataFrame:
    """Lay one measure out as the paper does: "ours ± error [published]", by criterion."""
    part = summary[summary["measure"] == measure]
    cells = [
        "undefined"
        if row.count == 0
        else f"{row.mean:.{digits}f}±{row.se:.{digits}f}"
        + ("" if pd.isna(row.published) else f" [{row.published:.2f}]{'' if row.agrees else '*'}")
        for row in part.itertuples()
    ]
    part = part.assign(cell=cells, sigma=part["sigma"].map("{:g}".format))
    wide = part.pivot_table("cell", rows, "criterion", aggfunc="first", sort=False)
    return wide.rename_axis(index=label, columns=None)


def offer(summary: pd.DataFrame, measures: list[str], name: str) -> None:
    """Offer some measures as CSV, one number to a row."""
    part = summary[summary["measure"].isin(measures)]
    part = part.assign(agrees=part["agrees"].where(part["published"].notna()))
    settings = ["n", "p", "sigma", "penalty", "criterion", "measure"]
    download(part[[*settings, "mean", "se", "published", "agrees"]].round(5), name)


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


def show_verdicts(verdicts: pd.DataFrame) -> None:
    """Show each claim as a sentence, above a coloured verdict for each column."""
    items = []
    for claim, row in verdicts.iterrows():
        badges = " ".join(_badge(f"{column}: ", text) for column, text in row.items())
        items.append(f"<li>{html.escape(str(claim))}<br>{badges}</li>")
    markup(f'<ul class="verdicts {NO_MATH}">{"".join(items)}</ul>', "verdicts")


def _badge(title: str, verdict: str) -> str:
    word, _, counts = verdict.partition(" (")
    style = f"background-color: {VERDICT_COLOURS[word]}; color: #1a1a1a; padding: 1px 6px"
    return f'<span style="{style}">{html.escape(title)}<b>{word}</b> ({counts}</span>'
