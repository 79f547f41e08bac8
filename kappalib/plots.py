"""Pictures of a fitted selection. Each function takes and returns matplotlib axes."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from kappalib.algorithm import threshold
from kappalib.checks import check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The Okabe-Ito colours, which stay distinct under colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, _, GREY = COLOURS
LABEL_WIDTH = 32  # characters on a line


def plot_stability(model: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the stability curve, its spread over the splits, the threshold and the choice.

    Parameters
    ----------
    model : fitted KappaRegressor or KappaSearch
        A search is drawn against the mean number of selected variables.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    check_is_fitted(model)
    ax = ax or _new_axes(3.6)
    chosen = model.best_index_
    if hasattr(model, "lambdas_"):
        x = model.lambdas_
        ax.set(xscale="log", xlabel=r"penalty level $\lambda$")
    else:
        x = model.mean_size_
        ax.set(xlabel="mean number of selected variables")
    order = [i for i in np.argsort(x) if np.isfinite(x[i])]
    stability = model.stability_[order]
    low, high = np.quantile(model.split_kappas_[:, order], [0.1, 0.9], axis=0)
    ax.fill_between(x[order], low, high, color=BLUE, alpha=0.18, lw=0, label="80% of splits")
    ax.plot(x[order], stability, color=BLUE, label="mean")
    if model.rule in ("ratio", "quantile"):
        level = threshold(stability, model.rule, model.alpha)
        ax.axhline(level, color=GREY, linestyle="--", label="threshold")
    choice = (x[chosen], model.stability_[chosen])
    ax.plot(*choice, "^", color=VERMILION, ms=9, label=f"{model.rule} rule")
    ax.set(ylabel="stability (kappa)", ylim=(-1.05, 1.08))
    ax.legend(loc="lower right")
    return ax


def plot_frequency(
    model: Any, ax: "Axes | None" = None, names: Sequence[str] | None = None, limit: int = 25
) -> "Axes":
    """Draw how often each variable is selected in the half samples, the most frequent first.

    Parameters
    ----------
    model : fitted KappaRegressor, KappaSearch or StabilitySelection
    ax : matplotlib Axes, optional
    names : sequence of str, optional
        By default, the column names seen in ``fit``. They are shown as plain text. A long name
        loses its middle, and one that no installed font can draw becomes the column's position.
    limit : int, default=25
        The most variables to show.

    Returns
    -------
    matplotlib Axes
    """
    check_is_fitted(model)
    check_count("limit", limit)
    frequency = model.selection_frequency_
    support = model.get_support()
    if names is None:
        names = getattr(model, "feature_names_in_", [f"x{j}" for j in range(len(support))])
    labels = [str(name) for name in names]
    if len(labels) != len(support):
        raise ValueError(
            f"names has {len(labels)} entries, but the model has {len(support)} columns."
        )
    shown = np.argsort(-frequency, kind="stable")[:limit]
    families = _fonts_for("".join(labels[j] for j in shown))
    ticks = [_tick_label(labels[j], j, families) for j in shown]
    lines = max(tick.count("\n") + 1 for tick in ticks)
    ax = ax or _new_axes(1.3 + (0.06 + 0.18 * lines) * len(shown))
    for kept, colour, label in [(True, BLUE, "in the model"), (False, GREY, "left out")]:
        if len(rows := np.flatnonzero(support[shown] == kept)):
            ax.barh(rows, frequency[shown[rows]], color=colour, label=label)
    ax.set_yticks(range(len(shown)), ticks, parse_math=False, fontfamily=list(families))
    ax.set(xlabel="share of half samples", xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6))
    ax.legend(loc="lower right")
    return ax


def _fonts_for(text: str) -> dict[str, set[str]]:
    """Find installed font families for a text's characters, the usual one first."""
    from matplotlib import font_manager

    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = {character for character in text if not usual.get_char_index(ord(character))}
    families = {usual.family_name: set(text) - missing}
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        # The "last resort" font has a box for every character.
        if missing and entry.style == "normal" and "last resort" not in entry.name.lower():
            font = font_manager.get_font(entry.fname)
            if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
                families[entry.name] = found
                missing -= found
    return families


def _tick_label(name: str, position: int, families: dict[str, set[str]]) -> str:
    if not set(name) <= set().union(*families.values()):
        return f"column {position}"
    # A questionnaire's items differ at their ends, so both ends are kept.
    width = LABEL_WIDTH if name.isascii() else LABEL_WIDTH // 2
    if len(name) <= width:
        return name
    if len(name) <= 2 * width - 8:
        return textwrap.fill(name, width)
    return f"{name[:width]}…\n…{name[-width:]}"


def _new_axes(height: float) -> "Axes":
    import matplotlib.pyplot as plt  # slow to import, and only plots need it

    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]
