"""The book's colours, and the grids of panels that the simulation chapters have in common."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kappalib.chapter.labels import label, labels
from kappalib.chapter.output import WIDTH
from kappalib.plots import BLUE, COLOURS, GREEN, GREY, ORANGE, PINK, SKY, VERMILION
from kappalib.tuning.criteria import CRITERIA, RULES

PALE = "#c4c4c4"
PURPLE = "#a23ba8"
BLACK = "#222222"
# A criterion has one colour throughout the book. They differ in hue, because the dark theme turns
# lightness over, and would swap a light blue with a dark one.
CRITERION_COLOURS = {
    label("quantile"): BLUE,
    label("ratio"): PURPLE,
    label("guarded"): BLACK,
    label("pass"): "#a65628",
    label("bic"): VERMILION,
    label("cv"): GREEN,
    label("cp"): ORANGE,
    label("gcv"): GREY,
}
# For every other criterion, a user's among them. None is near a colour above.
SPARE_COLOURS = [SKY, PINK, "#8a8f00", "#00c2b2", "#f2003c", "#3d2fd6", "#7fd43b"]
# Marks that show on a bar or a box of any colour.
MARKS: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 5}


def facets(plot: Callable[..., Any], data: pd.DataFrame, height: float, **options: Any) -> Any:
    """Draw a seaborn grid at the book's width, with prose for labels and the legend on top."""
    text = data.select_dtypes(exclude=["number", "bool"])
    data = data.assign(**{name: text[name].map(labels(text[name].unique())) for name in text})
    if "row" in options and plot in (sns.catplot, sns.FacetGrid):
        options.setdefault("margin_titles", True)  # which names each row once
    elif "row" in options:
        options["facet_kws"] = {"margin_titles": True, **options.get("facet_kws", {})}
    # seaborn lays its grids out by hand, and objects to an engine that is already there.
    with plt.rc_context({"figure.constrained_layout.use": False}):
        grid = plot(data=data.reset_index(drop=True), **options)
    grid.set_titles(col_template="{col_name}", row_template="{row_name}")
    grid.figure.set_size_inches(WIDTH, height)
    grid.figure.set_layout_engine("constrained")
    if grid.legend is not None:
        handles = grid.legend.legend_handles
        names = [entry.get_text() for entry in grid.legend.get_texts()]
        grid.legend.remove()
        n_columns = 2 if len(names) == 4 else min(len(names), 3)
        grid.figure.legend(handles, names, loc="outside upper center", ncols=n_columns)
    return grid


def kappa_in_colour(criteria: Any) -> dict[str, str]:
    """Give each of kappa's rules its colour, and leave the other criteria grey."""
    rules = {label(name): CRITERION_COLOURS.get(label(name), SKY) for name in RULES}
    return {text: rules[text] if name in RULES else PALE for name, text in labels(criteria).items()}


def criterion_colours(criteria: Any) -> dict[str, str]:
    """Give each criterion's label its colour in the book, or else one that no other has."""
    colours: dict[str, str] = {}
    spare = cycle(SPARE_COLOURS)
    for name, text in labels(criteria).items():
        usual = CRITERION_COLOURS.get(text) if name in CRITERIA else None
        colours[text] = next(spare) if usual is None or usual in colours.values() else usual
    return colours


def percent_axis(ax: Axes, axis: str = "y") -> None:
    """Show a share from 0% to 100%."""
    crowded = axis == "x" and len(ax.figure.axes) > 2
    labels = ["0", "" if crowded else "50%", "100%"]
    ax.set(**{f"{axis}ticks": [0, 0.5, 1], f"{axis}ticklabels": labels})


def plain_log_ticks(axis: Axis) -> None:
    """Label the powers of ten on a logarithmic axis as 0.01, 0.1 and 1, in type of full size."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def size_axis(ax: Axes, sizes: Any) -> None:
    """Put the sample sizes on a logarithmic axis."""
    ax.set_xscale("log")
    ax.set_xticks(sizes, map(str, sizes), rotation=90 if len(ax.figure.axes) > 2 else 0)
    ax.minorticks_off()


def _by_row(data: pd.DataFrame, height: float, y: str, colours: Any = None, **options: Any) -> Any:
    """Draw a bar or a box for each value of ``y``. Without ``colours``, only kappa's have one."""
    palette = colours or kappa_in_colour(data[y].unique())
    style = {"hue": y, "palette": palette, "saturation": 1, "legend": False}
    return facets(sns.catplot, data, height, y=y, **style, **options)


def _by_criterion(data: pd.DataFrame, height: float, **options: Any) -> Any:
    """Draw that for each criterion: a row per ``panel``, and a column per penalty."""
    grid = _by_row(data, height, "criterion", row="panel", col="penalty", **options)
    return grid.set(xlabel="", ylabel="")


def rate_bars(rates: pd.DataFrame, published: pd.DataFrame, row_title: str = "n = {}") -> Figure:
    """Draw true-model rates as bars, and those that are also ``published`` as diamonds.

    Both tables have a row for each (row of panels, penalty), and a column for each criterion.
    """
    published = published.reindex(index=rates.index, columns=rates.columns)
    bars = rates.rename_axis(index=["panel", "penalty"]).stack().rename("rate").reset_index()
    bars["panel"] = bars["panel"].map(row_title.format)
    grid = _by_criterion(bars, 0.7 + 1.5 * bars["panel"].nunique(), kind="bar", x="rate")
    for (panel, penalty), theirs in published.iterrows():
        ax = grid.axes_dict[row_title.format(panel), label(penalty)]
        ax.plot(theirs.to_numpy(), range(len(theirs)), "D", **MARKS)
        ax.set(xlim=(0, 1.12), ylim=(len(theirs) - 0.4, -0.6))
        ax.grid(axis="x", color="0.9")
        ax.set_axisbelow(True)
        ax.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "", "50", "", "100"])
    grid.figure.supxlabel("true-model rate, in %", fontsize="medium")
    return grid.figure


def against_published(
    verdicts: pd.DataFrame, measure: str = "true_model", rivals: str = "competitors"
) -> Figure:
    """Plot our values against the published ones: the competitors, and each kappa rule."""
    part = verdicts[(verdicts["measure"] == measure) & verdicts["published"].notna()]
    part = part.assign(
        kind=part["criterion"].where(part["criterion"].isin(RULES), rivals),
        verdict=np.where(part["agrees"], "agrees", "differs"),
    )
    grid = facets(
        sns.relplot,
        part,
        2.8,
        x="published",
        y="mean",
        col="kind",
        col_order=[rivals, label("quantile"), label("ratio")],
        hue="verdict",
        style="verdict",
        palette={"agrees": BLUE, "differs": VERMILION},
        markers={"agrees": "o", "differs": "X"},
        s=24,
        linewidth=0,
    )
    for ax in grid.axes.flat:
        ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, zorder=0)
        percent_axis(ax, "x")
        percent_axis(ax, "y")
    grid.set(xlabel="published rate")
    grid.axes[0, 0].set_ylabel("our rate")
    return grid.figure


def error_boxes(study: pd.DataFrame, row: str = "n", row_title: str = "n = {}") -> Figure:
    """Draw the spread and the mean of the prediction error, with a column for each penalty."""
    errors = study.assign(panel=study[row].map(row_title.format)).dropna(subset="rpe")
    criteria = errors["criterion"].unique()
    height = 0.9 + 0.25 * len(criteria) * errors["panel"].nunique()
    boxes = {"whis": (5, 95), "showfliers": False, "linewidth": 1, "boxprops": {"alpha": 0.75}}
    grid = _by_criterion(errors, height, kind="box", x="rpe", **boxes)
    for (panel, penalty), part in errors.groupby(["panel", "penalty"]):
        ax = grid.axes_dict[panel, label(penalty)]
        means = part.groupby("criterion")["rpe"].mean().reindex(criteria)
        (dots,) = ax.plot(means.to_numpy(), range(len(means)), "o", **MARKS)
        ax.set(xscale="log", ylim=(len(means) - 0.4, -0.6))
        ax.grid(axis="x", color="0.9")
        plain_log_ticks(ax.xaxis)
    grid.figure.legend([dots], ["mean"], loc="outside upper center")
    grid.figure.supxlabel("prediction error (log scale)", fontsize="medium")
    return grid.figure


def lines_by_size(
    means: pd.DataFrame, title: str = "true-model rate", shares: bool = True
) -> Figure:
    """Draw each column of ``means`` against n. Its index is (row of panels, penalty, n).

    Rates are ``shares``, and have one scale. Anything else has a scale for each row of panels.
    """
    points = means.rename_axis(index=["panel", "penalty", "n"], columns="line").stack()
    points = points.rename("value").reset_index()
    are_criteria = means.columns.isin(CRITERIA).any()
    grid = facets(
        sns.relplot,
        points,
        1.3 + 1.7 * points["panel"].nunique(),
        kind="line",
        x="n",
        y="value",
        hue="line",
        style="line",
        row="panel",
        col="penalty",
        palette=criterion_colours(means.columns) if are_criteria else COLOURS[: means.shape[1]],
        markers=True,
        dashes=True,  # lines that coincide must both show
        facet_kws={"sharey": shares or "row"},
    )
    lowest = min(points["value"].min(), 0.8)
    for ax in grid.axes.flat:
        size_axis(ax, sorted(points["n"].unique()))
        ax.set_ylabel("")
        if shares:
            ax.yaxis.set_major_formatter("{x:.0%}")
            ax.set_ylim(lowest - 0.02, 1.02)
        else:
            ax.set_ylim(0, None)
    grid.figure.supylabel(title, fontsize="medium")
    return grid.figure


def outcome_bars(
    study: pd.DataFrame, rows: str, columns: str | None = None, colours: list[str] | None = None
) -> Figure:
    """Draw the true-model rate of each of ``rows``, in a panel for each of ``columns``.

    Unless there are ``colours`` for the rows, only kappa's rules are coloured.
    """
    height = 0.9 + 0.28 * study[rows].nunique()
    errors = {"errorbar": ("se", 2), "err_kws": {"linewidth": 1.2, "color": "0.5"}}
    grid = _by_row(study, height, rows, colours, kind="bar", x="true_model", col=columns, **errors)
    for ax in grid.axes.flat:
        ax.set(xlim=(0, 1.1), xlabel="true-model rate", ylabel="")
        percent_axis(ax, "x")
    return grid.figure


# Only old copies of the chapters use the rest.
def kappa_in_blue(criteria: Any) -> dict[str, str]:
    """Colour kappa's rules alike, and leave the competitors grey."""
    return {label(name): SKY if name in (*RULES, "kappa") else PALE for name in criteria}


def rates_beside_published(summary: pd.DataFrame, row: str, row_title: str) -> Figure:
    """Draw :func:`rate_bars` from a summary, averaged by panel."""
    rates = summary[summary["measure"] == "true_model"]
    rates = rates.groupby([row, "penalty", "criterion"], sort=False)[["mean", "published"]]
    rates = rates.agg(lambda values: values.mean(skipna=False))
    order = summary["criterion"].unique()
    return rate_bars(rates["mean"].unstack()[order], rates["published"].unstack(), row_title)


def rate_lines(study: pd.DataFrame, by: str = "criterion") -> Figure:
    """Draw :func:`lines_by_size` from a study, by its ``family``."""
    return lines_by_size(
        study.pivot_table("true_model", ["family", "penalty", "n"], by, sort=False)
    )
