"""The README's picture. ``python book/cover.py FILE`` draws it again."""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from kappalib.chapter.figures import BLACK, plain_log_ticks
from kappalib.chapter.live.halves import describe, draw_tiles
from kappalib.chapter.start import begin
from kappalib.paper.designs import Design


def draw_cover() -> Figure:
    """Draw one split's selections at three lambdas, above the curve of the algorithm's chapter."""
    design = Design(100, [3, 1.5, 0, 0, 2, 0, 0, 0])
    case = describe(design, "lasso", [0.1], n_splits=20, seed=0)
    lambdas = np.array(case["lambdas"])
    chosen = case["choices"][0]["ratio"]
    places = {
        "Too weak: the noise differs": abs(lambdas - lambdas[chosen] / 6).argmin(),
        "Chosen: the halves agree": chosen,
        "Too strong: signal is lost": abs(lambdas - 0.7 * lambdas[-1]).argmin(),
    }
    layout: Any = [list(places), ["curve"] * len(places)]
    figure, axes = plt.subplot_mosaic(layout, figsize=(9.5, 3.7), height_ratios=[1, 3.4])
    figure.set_layout_engine("constrained", wspace=0.06)
    curve = axes["curve"]
    curve.plot(lambdas, case["stability"])
    for number, (title, at) in enumerate(places.items(), 1):
        selected = np.array([case["sets"][half[at]] for half in case["halves"][0]])
        rows = ["one half", "the other"] if number == 1 else ["", ""]
        draw_tiles(axes[title], selected, design.beta != 0, rows)
        axes[title].set_title(f"{number}. {title}")
        point = (lambdas[at], case["stability"][at])
        curve.plot(*point, "o", color=BLACK, markersize=17)
        curve.text(*point, str(number), color="white", ha="center", va="center_baseline")
    curve.set(xscale="log", xlabel="the lasso's penalty level λ", ylabel="agreement (kappa)")
    curve.margins(y=0.1)
    plain_log_ticks(curve.xaxis)
    return figure


if __name__ == "__main__":
    begin({})
    draw_cover().savefig(sys.argv[1], dpi=150, facecolor="white")
