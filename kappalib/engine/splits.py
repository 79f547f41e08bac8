"""Splits of the rows, which keep what has been computed from them."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from kappalib.algorithm import SplitFits

if TYPE_CHECKING:
    from kappalib.engine.interface import Engine
    from kappalib.engine.moments import Moments, MomentSource


class Splits:
    """Row weights by (split, side, row). A fold is a split whose first side is the test set.

    Every penalty, rule and seed that is handed the same object shares its moments and its fits.
    """

    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights
        self._moments: dict[MomentSource, Moments] = {}
        # Each engine's fits, by whether they were validated and how far down the grid they go.
        self._kept: dict[Engine, dict[tuple[bool, float], SplitFits]] = defaultdict(dict)

    def __len__(self) -> int:
        return len(self.weights)

    def batch(self, part: slice) -> "Splits":
        """Give some of the splits. Only the whole set remembers, so a large one stays small."""
        weights = self.weights[part]
        return self if len(weights) == len(self) else Splits(weights)

    def moments_in(self, source: "MomentSource") -> "Moments":
        """Give the moments of all sides in a table, those of split b as samples 2b and 2b + 1."""
        if source not in self._moments:
            self._moments[source] = source.of_splits(self.weights)
        return self._moments[source]

    def fitted_by(self, engine: "Engine", validate: bool = False, lowest: float = 0.0) -> SplitFits:
        """Fit both sides, or cut earlier fits down to just what fitting them now would give.

        ``validate`` tests each side on the other. Below the lambda ``lowest``, the paths end.
        """
        kept = self._kept[engine]
        enough = (kept[tested, end] for tested, end in kept if tested >= validate and end <= lowest)
        if (fits := next(enough, None)) is None:
            fits = kept[validate, lowest] = engine.select(self, validate=validate, lowest=lowest)
        if fits.deviances is not None and not validate:
            fits = fits._replace(deviances=None)
        return _without(fits, engine.lambdas < lowest) if lowest else fits


def _without(fits: SplitFits, skipped: np.ndarray) -> SplitFits:
    """Blank a mask of the candidates, as if every path had ended before them."""
    selected = fits.selected * ~skipped[:, None]
    deviances = None if fits.deviances is None else np.where(skipped, np.inf, fits.deviances)
    ended = np.zeros((len(selected), 1), bool) if fits.ended is None else fits.ended
    return SplitFits(selected, fits.n_idle, deviances, ended | skipped)
