"""Our results beside the paper's: its tables, and the verdicts on its claims."""

import html

import pandas as pd

from kappalib.chapter.findings import GROUNDS
from kappalib.chapter.labels import label
from kappalib.chapter.output import download, markup
from kappalib.markup import NO_MATH

# Dark text on a light ground, so that a badge reads the same in any theme, and in Jupyter.
VERDICT_COLOURS = GROUNDS | {"in part": GROUNDS["too small to tell"], "not shown": "#dee2e6"}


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


def in_pairs(replayed: pd.DataFrame) -> pd.DataFrame:
    """Lay one measure of a replay out as "published / ours", with a column for each criterion."""
    pairs = replayed["published"].map("{:.2f}".format) + replayed["ours"].map(" / {:.2f}".format)
    marked = replayed.assign(pair=pairs.where(replayed["equal"], pairs + " ✗"))
    return marked.pivot_table("pair", ["sigma", "n", "penalty"], "criterion", "first", sort=False)


def offer(summary: pd.DataFrame, measures: list[str], name: str) -> None:
    """Offer some measures as CSV, one number to a row."""
    part = summary[summary["measure"].isin(measures)]
    part = part.assign(agrees=part["agrees"].where(part["published"].notna()))
    settings = ["n", "p", "sigma", "penalty", "criterion", "measure"]
    download(part[[*settings, "mean", "se", "published", "agrees"]].round(5), name)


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
