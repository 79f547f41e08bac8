"""Algorithm 1, the kappa selection criterion. Start reading here.

Every estimator, and the simulation study, runs these functions::

    splits = draw_halves(n_rows, n_splits, rng)                      # Step 1
    curve = estimate_stability(select, splits, n_units)              # Steps 2 and 3
    chosen = first_stable(curve.stability, lambdas, "ratio", alpha)  # Step 4

They work on plain arrays, and know nothing of how ``select`` fits a model. A *unit* is what kappa
counts: a variable, or a group of columns. Candidates come with their *strength* of regularisation,
which for a penalty is lambda.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numba import njit

from kappalib.agreement import from_bits, paired_kappas
from kappalib.checks import check_choice, check_number

RULES = ("ratio", "quantile", "pass", "guarded")
TIE = 1e-10  # a value this near a threshold or a minimum reaches it, so rounding decides nothing
GUARD_SLACK = 4.0
LOW_STABILITY = 0.5


class SplitFits(NamedTuple):
    """What each half gave, indexed by (split, side, candidate)."""

    selected: np.ndarray  # sets of units, as bits
    n_idle: np.ndarray  # by split: the units that a half has no use for, such as constant columns
    deviances: np.ndarray | None = None  # for each row of the other half, if they were asked for
    ended: np.ndarray | None = None  # by (split, candidate): did a half's path stop before it?

    def without(self, skipped: np.ndarray) -> "SplitFits":
        """Blank a mask of the candidates, as if every path had ended before them."""
        ended = np.zeros((len(self.selected), 1), bool) if self.ended is None else self.ended
        deviances = None if self.deviances is None else np.where(skipped, np.inf, self.deviances)
        return SplitFits(self.selected * ~skipped[:, None], self.n_idle, deviances, ended | skipped)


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


def draw_halves(n_rows: int, n_splits: int, rng: np.random.Generator) -> np.ndarray:
    """Step 1: cut the rows in two, B times. Returns 0/1 row weights by (split, side, row)."""
    splits = np.zeros((n_splits, 2, n_rows), np.float32)
    _deal(rng.random((n_splits, n_rows), np.float32), splits)
    return splits


@njit(nogil=True)
def _deal(uniforms: np.ndarray, splits: np.ndarray) -> None:
    """Give each row one of the places that are left, which is a shuffle without the sorting."""
    n_splits, n_rows = uniforms.shape
    for split in range(n_splits):
        first_places = n_rows // 2
        all_places = 2 * first_places  # an odd row gets none
        for row in range(n_rows):
            place = int(np.float64(uniforms[split, row]) * (n_rows - row))
            in_first = place < first_places
            in_either = place < all_places
            splits[split, 0, row] = in_first
            splits[split, 1, row] = in_either - in_first
            first_places -= in_first
            all_places -= in_either


with suppress(RuntimeError):  # there may be no folder in which to keep the machine code
    _deal.enable_caching()


def estimate_stability(
    select: Callable[[np.ndarray], SplitFits], splits: np.ndarray, n_units: int
) -> Curve:
    """Steps 2 and 3. ``select`` is the paper's base method Psi, run at every candidate."""
    if n_units < 2:
        raise ValueError(
            f"Kappa needs at least two variables or groups to choose among, but has {n_units}. "
            "Add columns, or force fewer in."
        )
    fits = select(splits)  # Step 2: both selections ...
    kappas = paired_kappas(fits.selected, n_units - fits.n_idle)  # ... and their agreement
    if fits.ended is not None:
        kappas[fits.ended] = -1  # a path that stands still must not look stable
    stability = kappas.sum(axis=0) / len(kappas)  # Step 3: the mean over the splits
    return Curve(stability, kappas, fits, n_units)


def first_stable(stability: np.ndarray, strength: np.ndarray, rule: str, alpha: float) -> int:
    """Step 4: choose the least regularised candidate that reaches the threshold."""
    (stable,) = (stability >= threshold(stability, rule, alpha) - TIE).nonzero()
    return int(stable[strength[stable].argmin()])


def threshold(stability: np.ndarray, rule: str, alpha: float) -> float:
    """Give the stability that a candidate must reach, under the ratio or the quantile rule."""
    if rule == "quantile":
        # This is np.quantile, whose generality would cost a small selection a tenth of its time.
        ranks = np.arange(len(stability))
        return float(np.interp((1 - alpha) * ranks[-1], ranks, np.sort(stability)))
    peak = stability.max()
    return float(peak - alpha * abs(peak))  # (1 - alpha) max s, yet reachable if max s < 0


def pass_choice(curve: Curve, strength: np.ndarray) -> int:
    """Choose as the authors' PASS does: maximise the stability over the held-out error."""
    assert curve.fits.deviances is not None
    return minimiser(-curve.stability / curve.fits.deviances.mean(axis=(0, 1)), strength)


def guard_scores(
    fit: np.ndarray, df: np.ndarray, sizes: np.ndarray, n: float, n_units: int
) -> np.ndarray:
    r"""Score refitted models for the guarded rule; lower is better.

    ``fit`` is minus twice the log-likelihood. A model with df coefficients in k of p units adds

    .. math:: (\mathrm{df} + 2 k \log p) \, n / (n - \mathrm{df} - 1).

    The best of p noise variables lowers the fit by about 2 log p, and the last factor keeps
    saturated models out when p exceeds n. The constants were settled on the development designs in
    ``paper.weak_signals``; changing them voids the published evaluation.
    """
    price = df + 2 * sizes * np.log(n_units)
    freedom = n - df - 1
    return np.where(freedom > 0, fit + price * n / np.maximum(freedom, 1), np.inf)


def guarded_choice(
    stability: np.ndarray, strength: np.ndarray, scores: np.ndarray, sizes: np.ndarray, alpha: float
) -> int:
    """Apply Step 4 to the candidates whose guard score is near the best.

    Kappa cannot speak for the null model, so that wins if it is admitted and no rival is stable.
    """
    admitted = np.flatnonzero(scores <= scores.min() + GUARD_SLACK)
    empty = admitted[sizes[admitted] == 0]
    if len(empty) and stability[admitted].max() < LOW_STABILITY - TIE:
        return int(empty[strength[empty].argmin()])
    return int(admitted[first_stable(stability[admitted], strength[admitted], "ratio", alpha)])


def pooled_choice(
    stability: np.ndarray, scores: np.ndarray, sizes: np.ndarray, n_units: int, alpha: float
) -> int:
    """Choose among the admitted models of several penalties; the first of equals wins.

    A model pays for its score in stability, up to ``alpha`` at the edge of admission. Kappa cannot
    judge the null or the full model, so they count as barely stable. This form was settled on the
    development designs of ``paper.random_designs``; changing it voids the published evaluation.
    """
    judged = (sizes > 0) & (sizes < n_units)
    merit = np.where(judged, stability, LOW_STABILITY)
    if np.isfinite(scores.min()):  # or else no model could be scored, and stability decides
        merit -= alpha * (scores - scores.min()) / GUARD_SLACK
    return int(np.argmax(merit >= merit.max() - TIE))


def minimiser(values: np.ndarray, strength: np.ndarray, slack: float = 0.0) -> int:
    """Choose the most regularised candidate whose value is within ``slack`` of the least."""
    least = values.min()
    (best,) = (values <= least + slack + TIE * abs(least)).nonzero()
    return int(best[strength[best].argmax()])


def check_rule(rule: str, alpha: float, rules: tuple[str, ...] = RULES) -> None:
    """Refuse an unknown rule, or a tolerance outside [0, 1)."""
    check_choice("rule", rule, rules)
    check_number("alpha", alpha, 0, 1, "[)")
