"""The figures that the simulation chapters have in common."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kappalib.algorithm import RULES
from kappalib.chapter.labels import label
from kappalib.chapter.output import WIDTH
from kappalib.plots import COLOURS, GREY

BLUE, VERMILION, GREEN, PINK, ORANGE, SKY = COLOURS[:6]
PALE = "#c4c4c4"
INDIGO = "#3b3b98"
# A criterion has one colour throughout the book. Kappa's rules are the blues.
CRITERION_COLOURS = {
    label("quantile"): BLUE,
    label("ratio"): SKY,
    label("guarded"): INDIGO,
    label("pass"): INDIGO,
    label("bic"): VERMILION,
    label("cv"): GREEN,
    label("cp"): ORANGE,
    label("gcv"): PINK,
}


def facets(plot: Callable[..., Any], data: pd.DataFrame, height: float, **options: Any) -> Any:
    """Draw a seaborn grid at the book's width, with prose for labels and the legend on top."""
    text = data.select_dtypes(exclude=["number", "bool"])
    data = data.assign(**{name: text[name].map(label) for name in text})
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
        grid.figure.legend(handles, names, loc="outside upper center", ncols=min(len(names), 3))
    return grid


def kappa_in_blue(criteria: Any) -> dict[str, str]:
    """Colour kappa's rules, and leave the competitors grey."""
    return {label(name): SKY if name in (*RULES, "kappa") else PALE for name in criteria}


def percent_axis(ax: Axes, axis: str = "y") -> None:
    """Show a share from 0% to 100%."""
    crowded = axis == "x" and len(ax.figure.axes) > 2
    labels = ["0", "" if crowded else "50%", "100%"]
    ax.set(**{f"{axis}ticks": [0, 0.5, 1], f"{axis}ticklabels": labels})


def size_axis(ax: Axes, sizes: Any) -> None:
    """Put the sample sizes on a logarithmic axis."""
    ax.set_xscale("log")
    ax.set_xticks(sizes, map(str, sizes), rotation=90 if len(ax.figure.axes) > 2 else 0)
    ax.minorticks_off()


def _by_criterion(data: pd.DataFrame, height: float, **options: Any) -> Any:
    """Draw a bar or a box for each criterion: a row per ``panel``, and a column per penalty."""
    grid = facets(
        sns.catplot,
        data,
        height,
        y="criterion",
        hue="criterion",
        row="panel",
        col="penalty",
        palette=kappa_in_blue(data["criterion"].unique()),
        saturation=1,
        legend=False,
        **options,
    )
    return grid.set(xlabel="", ylabel="")


def rates_beside_published(summary: pd.DataFrame, row: str, row_title: str) -> Figure:
    """Draw our true-model rates as bars and the published ones as diamonds, averaged by panel."""
    rates = summary[summary["measure"] == "true_model"]
    rates = rates.groupby([row, "penalty", "criterion"], sort=False)[["mean", "published"]]
    rates = rates.agg(lambda values: values.mean(skipna=False)).reset_index()
    rates["panel"] = rates[row].map(row_title.format)
    grid = _by_criterion(rates, 0.8 + 1.5 * rates["panel"].nunique(), kind="bar", x="mean")
    for (panel, penalty), cell in rates.groupby(["panel", "penalty"], sort=False):
        ax = grid.axes_dict[panel, label(penalty)]
        ax.plot(cell["published"], range(len(cell)), "D", color="black", markersize=4)
        ax.set(xlim=(0, 1.12), ylim=(len(cell) - 0.4, -0.6))
        percent_axis(ax, "x")
    grid.figure.supxlabel("true-model rate", fontsize="medium")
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
    """Draw the spread of the relative prediction error, with a column for each penalty."""
    errors = study.assign(panel=study[row].map(row_title.format)).dropna(subset="rpe")
    height = 0.8 + 0.3 * study["criterion"].nunique() * study[row].nunique()
    grid = _by_criterion(
        errors, height, kind="box", x="rpe", sharex="row", whis=(5, 95), showfliers=False
    )
    for ax in grid.axes.flat:
        ax.locator_params(axis="x", nbins=2)
    grid.figure.supxlabel("prediction error", fontsize="medium")
    return grid.figure


def rate_lines(study: pd.DataFrame, by: str = "criterion") -> Figure:
    """Draw the true-model rate against n: a row per design ``family``, a column per penalty."""
    rates = study.groupby(["family", "penalty", by, "n"], sort=False)["true_model"].mean()
    grid = facets(
        sns.relplot,
        rates.reset_index(),
        1.2 + 1.6 * study["family"].nunique(),
        kind="line",
        x="n",
        y="true_model",
        hue=by,
        style=by,
        row="family",
        col="penalty",
        palette=CRITERION_COLOURS if by == "criterion" else COLOURS[: study[by].nunique()],
        markers=True,
        dashes=True,  # lines that coincide, as Cp's and GCV's do, must both show
    )
    lowest = min(rates.min(), 0.8)
    for ax in grid.axes.flat:
        size_axis(ax, sorted(study["n"].unique()))
        ax.yaxis.set_major_formatter("{x:.0%}")
        ax.set(ylabel="", ylim=(lowest - 0.02, 1.02))
    grid.figure.supylabel("true-model rate", fontsize="medium")
    return grid.figure


def outcome_bars(study: pd.DataFrame, rows: str, columns: str | None = None) -> Figure:
    """Draw the true-model rate of each of ``rows``, in a panel for each of ``columns``."""
    grid = facets(
        sns.catplot,
        study,
        0.9 + 0.28 * study[rows].nunique(),
        kind="bar",
        x="true_model",
        y=rows,
        col=columns,
        color=SKY,
        saturation=1,
        errorbar=("se", 2),
        err_kws={"linewidth": 1.2},
    )
    for ax in grid.axes.flat:
        ax.set(xlim=(0, 1.1), xlabel="true-model rate", ylabel="")
        percent_axis(ax, "x")
    return grid.figure
