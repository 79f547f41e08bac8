"""Figures that one or two chapters draw, and that are too long for a folded cell."""

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from kappalib.chapter.figures import (
    BLUE,
    CRITERION_COLOURS,
    PALE,
    SKY,
    VERMILION,
    criterion_colours,
    percent_axis,
    plain_log_ticks,
    size_axis,
)
from kappalib.chapter.labels import label, labels
from kappalib.chapter.output import WIDTH
from kappalib.paper.comparisons import leaders
from kappalib.paths import Path
from kappalib.plots import GREY


def draw_path(ax: Axes, path: Path, truth: np.ndarray) -> None:
    """Draw a path's coefficients, and shade the lambdas that select the true model."""
    exact = ((path.coef != 0) == truth).all(axis=1)
    ax.fill_between(path.lambdas, 0, 1, exact, color="0.9", transform=ax.get_xaxis_transform())
    for estimates, true in zip(path.coef.T, truth, strict=True):
        ax.plot(path.lambdas, estimates, color=BLUE if true else VERMILION, lw=1.6 if true else 0.9)
    ax.set(xscale="log", xlabel="penalty level λ")


def error_strips(study: pd.DataFrame) -> Figure:
    """Draw a point for each data set's prediction error, and mark those that miss a variable."""
    criteria = study["criterion"].unique()
    figure, ax = plt.subplots(figsize=(WIDTH, 1.5 + 0.6 * len(criteria)))
    row = pd.Index(criteria).get_indexer(study["criterion"])
    height = row + 0.6 * (study["replicate"].rank(pct=True) - 0.5)  # spread out, yet not random
    missed = study["incorrect_zeros"] > 0
    for part, colour, name in [(~missed, PALE, "data set"), (missed, VERMILION, "with a miss")]:
        ax.plot(study["rpe"][part], height[part], ".", color=colour, markersize=4, label=name)
    errors = study.groupby("criterion", sort=False)["rpe"]
    rows = range(len(criteria))
    ax.plot(errors.median().to_numpy(), rows, "k|", markersize=26, mew=2, label="median")
    ax.plot(errors.mean().to_numpy(), rows, "wo", markersize=8, mec="black", label="mean")
    ax.set_yticks(rows, labels(criteria).values())
    ax.set(xscale="log", xlabel="prediction error (log scale)", ylim=(len(rows) - 0.5, -0.5))
    plain_log_ticks(ax.xaxis)
    legend = figure.legend(loc="outside upper center", ncols=4, handlelength=1)
    for handle in legend.get_lines():
        handle.set_markersize(10)
    return figure


def sweep_lines(study: pd.DataFrame, setting: str) -> Figure:
    """Draw each criterion's true-model rate and mean prediction error against a setting."""
    names = study["criterion"].unique()
    colours = criterion_colours(names)
    study = study.assign(criterion=study["criterion"].map(labels(names)))
    lines = {"hue": "criterion", "style": "criterion", "palette": colours, "markers": True}
    figure, (top, bottom) = plt.subplots(2, figsize=(WIDTH, 5.4), sharex=True)
    for ax, measure in [(top, "true_model"), (bottom, "rpe")]:
        sns.lineplot(study, x=setting, y=measure, errorbar=("se", 2), **lines, ax=ax)
        ax.get_legend().remove()
    percent_axis(top)
    top.set(ylim=(-0.04, 1.04), ylabel="true-model rate")
    bottom.set(ylim=(0, None), ylabel="prediction error / σ²")
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def lines_by_strength(rates: pd.DataFrame) -> Figure:
    """Draw each rule's true-model rate. The index is (penalty, the strongest coefficient)."""
    penalties = rates.index.unique(0)
    figure, (axes,) = plt.subplots(1, len(penalties), sharey=True, squeeze=False)
    for ax, penalty in zip(axes, penalties, strict=True):
        for (rule, line), style in zip(rates.loc[penalty].items(), cycle(["o--", "^:", "s-"])):
            ax.plot(line, style, color=CRITERION_COLOURS[label(rule)], label=label(rule))
        size_axis(ax, rates.index.unique(1))
        ax.set(title=label(penalty), xlabel="strongest coefficient", ylim=(-0.04, 1.04))
    percent_axis(axes[0])
    axes[0].set_ylabel("true-model rate")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def gap_dots(rates: pd.DataFrame, colours: Sequence[str]) -> Figure:
    """Draw each method's ``rate``, with twice the ``error`` of its gap to the first method."""
    figure, ax = plt.subplots(figsize=(WIDTH, 0.8 + 0.34 * len(rates)))
    ax.axvline(rates["rate"].iloc[0], color=GREY, linestyle="--", linewidth=1)
    for row, (method, colour) in enumerate(zip(rates.itertuples(), colours, strict=True)):
        ax.errorbar(method.rate, row, xerr=2 * method.error, fmt="o", color=colour)
        ax.text(1.02, row, f"{method.rate:.0%}", va="center", transform=ax.get_yaxis_transform())
    ax.set_yticks(range(len(rates)), rates.index)
    ax.set(xlabel="true-model rate", ylim=(len(rates) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:.0%}")
    ax.locator_params(axis="x", nbins=5)
    return figure


def heat_maps(
    values: pd.DataFrame, colour: str, height: float, vmax: float, colour_bar: bool = False
) -> Figure:
    """Draw a table whose columns are (penalty, criterion), with a panel for each penalty.

    Without a ``colour_bar``, each cell shows its value.
    """
    penalties = values.columns.unique(0)
    figure, (axes,) = plt.subplots(
        1, len(penalties), figsize=(WIDTH, height), sharey=True, squeeze=False
    )
    shades = {"cmap": sns.blend_palette(["#f0f0f0", colour], as_cmap=True), "vmin": 0, "vmax": vmax}
    for ax, penalty in zip(axes, penalties, strict=True):
        part = values[penalty].rename(columns=labels(values[penalty].columns))
        cells = {"annot": not colour_bar, "linewidths": 1, "xticklabels": True}
        sns.heatmap(part, cbar=colour_bar and ax is axes[-1], **cells, **shades, ax=ax)
        ax.set(title=label(penalty).replace(" ", "\n"), xlabel="", ylabel="")
        ax.tick_params(length=0)
        ax.tick_params("x", rotation=90)
        ax.tick_params("y", rotation=0)
    return figure


def rate_map(hits: pd.DataFrame, ceiling: str | None = None) -> Figure:
    """Draw true-model rates in percent, and frame each row's best method and those that tie.

    ``hits`` is laid out by ``paired``, with one name for a row. A ``ceiling`` does not compete.
    """
    row_name, _ = hits.index.names
    rates = hits.groupby(row_name, sort=False).mean()
    figure, ax = plt.subplots(figsize=(WIDTH, 1.7 + 0.4 * len(rates)))
    shades = sns.blend_palette(["#fafafa", SKY], as_cmap=True)
    is_ceiling = np.broadcast_to(rates.columns == ceiling, rates.shape)
    ax.imshow(np.ma.masked_array(rates, is_ceiling), shades, vmin=0, vmax=1, aspect="auto")
    for row, name in enumerate(rates.index):
        best = leaders(hits.xs(name).drop(columns=[ceiling] if ceiling else []))
        for column, (method, rate) in enumerate(rates.loc[name].items()):
            weight = "bold" if method in best else "normal"
            ax.text(column, row, f"{100 * rate:.0f}", ha="center", va="center", weight=weight)
            if method in best:
                ax.add_patch(Rectangle((column - 0.44, row - 0.42), 0.88, 0.84, fill=False))
    ax.set_xticks(range(rates.shape[1]), labels(rates.columns).values(), rotation=90)
    ax.set_yticks(range(len(rates)), rates.index)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure
