"""Algorithm 1, the kappa selection criterion. Start reading here.

Every estimator, and the simulation study, runs these functions::

    splits = draw_halves(n_rows, n_splits, rng)                      # Step 1
    curve = estimate_stability(select, splits, n_units)              # Steps 2 and 3
    chosen = first_stable(curve.stability, lambdas, "ratio", alpha)  # Step 4

They work on plain arrays, and know nothing of how ``select`` fits a model. Where the paper has p
variables, we have *units*: a variable, or a group of columns. Where it has a grid of lambdas, we
have *candidates*, each with its *strength* of regularisation.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from kappalib.agreement import from_bits, paired_kappas
from kappalib.shuffle import deal

TIE = 1e-10  # a value this near a threshold or a minimum reaches it, so rounding decides nothing
Splits = TypeVar("Splits")  # the halves, in whatever form ``select`` takes them


def draw_halves(n_rows: int, n_splits: int, rng: np.random.Generator) -> np.ndarray:
    """Step 1: cut the rows in two, B times. Returns 0/1 row weights by (split, side, row)."""
    splits = np.zeros((n_splits, 2, n_rows), np.float32)
    deal(rng.random((n_splits, n_rows), np.float32), splits)
    return splits


def estimate_stability(
    select: Callable[[Splits], "SplitFits"], splits: Splits, n_units: int
) -> "Curve":
    """Steps 2 and 3. ``select`` is the paper's base method Psi, run at every candidate."""
    if n_units < 2:
        raise ValueError(
            f"Kappa needs at least two variables or groups to choose among, but has {n_units}. "
            "Add columns, or force fewer in."
        )
    # Step 2: select on both halves of each split, and measure their agreement by equation (2).
    fits = select(splits)
    kappas = paired_kappas(fits.selected, n_units - fits.n_idle)
    if fits.ended is not None:
        kappas[fits.ended] = -1  # a path that stands still must not look stable

    # Step 3: average over the splits.
    stability = kappas.sum(axis=0) / len(kappas)
    return Curve(stability, kappas, fits, n_units)


def first_stable(stability: np.ndarray, strength: np.ndarray, rule: str, alpha: float) -> int:
    """Step 4: choose the least regularised candidate that reaches the threshold."""
    (stable,) = np.nonzero(stability >= threshold(stability, rule, alpha) - TIE)
    return int(stable[strength[stable].argmin()])


def threshold(stability: np.ndarray, rule: str, alpha: float) -> float:
    """Give Step 4's threshold: the ratio in the paper's formula, or the quantile in its text."""
    if rule == "quantile":  # as np.quantile gives it, which would cost a study 5% of its time
        ranks = np.arange(len(stability))
        return float(np.interp((1 - alpha) * ranks[-1], ranks, np.sort(stability)))
    if rule != "ratio":
        raise ValueError(f"Step 4 has the readings 'ratio' and 'quantile', not {rule!r}.")
    peak = stability.max()
    return float(peak - alpha * abs(peak))  # (1 - alpha) max s, yet reachable if max s < 0


class SplitFits(NamedTuple):
    """What each half gave, indexed by (split, side, candidate)."""

    selected: np.ndarray  # sets of units, as bits
    n_idle: np.ndarray  # by split: the units that a half has no use for, such as constant columns
    deviances: np.ndarray | None = None  # for each row of the other half, if they were asked for
    ended: np.ndarray | None = None  # by (split, candidate): did a half's path stop before it?


class Curve(NamedTuple):
    """The estimated stability of each candidate, and what it was estimated from."""

    stability: np.ndarray
    kappas: np.ndarray  # by (split, candidate)
    fits: SplitFits
    n_units: int

    def frequency(self, candidate: int) -> np.ndarray:
        """Give the share of the halves in which one candidate selects each unit."""
        masks = from_bits(self.fits.selected[:, :, candidate], self.n_units)
        return masks.sum(axis=(0, 1)) / (2 * len(masks))
