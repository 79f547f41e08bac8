"""Stability selection: a selector in its own right, whose parameters kappa can tune."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from kappalib.agreement import count_bits, from_bits
from kappalib.algorithm import TIE
from kappalib.checks import caution, check_number, make_generator
from kappalib.engine import MinimumSize, Objective, Splits, check_data, engine_maker
from kappalib.estimators.linear import SupervisedSelector
from kappalib.resampling import draw_splits
from kappalib.tuning import cautions

N_LAMBDAS = 20
N_FINE_LAMBDAS = 100  # so that variables mostly enter one at a time
# A high threshold leaves each half the most room, which matters when many variables are true.
AIMED_THRESHOLD = 0.9


class _RandomisedLasso(Objective):
    """The lasso with each variable's penalty raised, on a coin's toss, in each sample."""

    def __init__(self, p: int, weakness: float, rng: np.random.Generator) -> None:
        super().__init__("lasso", p)
        self.weakness = weakness
        self.rng = rng

    def multipliers(self, initial: np.ndarray) -> np.ndarray:
        return self.rng.choice([1.0, 1 / self.weakness], size=initial.shape)


def _first_entrants(selected: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """Give all that each half selects before it has met over ``most`` variables, as one candidate.

    The number of lambdas that any half used for that comes too.
    """
    met = np.bitwise_or.accumulate(selected, axis=2)
    within = count_bits(met) <= most
    first = np.bitwise_or.reduce(met * within[..., None], axis=2, keepdims=True)
    return first, max(1, int(within.sum(axis=2).max()))


@dataclass(repr=False, eq=False)
class StabilitySelection(SupervisedSelector, BaseEstimator):
    r"""Stability selection with the randomised lasso (Meinshausen and Bühlmann, 2010).

    Many half samples are fitted with the penalty :math:`\lambda \sum_j |\beta_j| / W_j`, where
    each :math:`W_j` is 1 or ``weakness`` with equal chance. If :math:`\hat\Pi_j(\lambda)` is the
    share of them that select variable :math:`j`, the selection is

    .. math:: \{j : \max_{\lambda \in \Lambda} \hat\Pi_j(\lambda) \ge \text{threshold}\}.

    **Error control.** With ``max_false_positives``, each half instead contributes the first
    :math:`q` of the :math:`p` variables to enter its plain lasso path. By the unimodal bound of
    Shah and Samworth (2013), the expected number of false positives at a threshold :math:`\tau` is
    at most :math:`C q^2 / p`, where for :math:`B` splits

    .. math:: C = \begin{cases}
                  1 / \{2 (2\tau - 1 - 1/2B)\} & \tau \le 3/4, \\
                  4 (1 - \tau + 1/2B) / (1 + 1/B) & \tau > 3/4.
              \end{cases}

    :math:`q` is the largest that a threshold of 0.9 allows, up to :math:`p / \sqrt 3`, beyond
    which the bound is void. The threshold is then the lowest that :math:`q` allows.

    The bound needs independent rows, and a unimodal distribution for the share of splits in which
    both halves select a variable. It counts the variables that a half selects with a chance of at
    most :math:`q / p`. Those are all the noise variables if these are exchangeable and the lasso
    beats guessing. A noise variable that is correlated with a true one can be selected far more
    often, and the bound says nothing about it.

    Parameters
    ----------
    lambda_ratio : float, default=0.2
        :math:`\Lambda` holds 20 values, from the lambda at which the lasso selects its first
        variable down to this fraction of it.
    threshold : float, default=0.6
    weakness : float, default=0.5
        In (0, 1]; 1 gives the plain lasso, which finds more true variables, and more of the noise
        variables that resemble them.
    max_false_positives : float, optional
        A bound on their expected number. It replaces the three parameters above.
    n_splits : int, default=50
        Both halves of each split are fitted.
    random_state : int, generator or None

    Attributes
    ----------
    lambdas_ : ndarray
        The range :math:`\Lambda`.
    selection_frequency_ : ndarray of shape (n_features,)
        Each variable's highest share over the lambdas or, under error control, its share of the
        halves' first :math:`q`.
    threshold_, n_per_half_
        Under error control, :math:`\tau` and :math:`q`.

    Warns
    -----
    SelectionWarning
        If no variable is selected.
    """

    lambda_ratio: float = 0.2
    threshold: float = 0.6
    weakness: float = 0.5
    _: KW_ONLY
    max_false_positives: float | None = None  # pickles of version 0.1 get this default
    n_splits: int = 50
    random_state: Any = None

    def fit(self, X: ArrayLike, y: ArrayLike, *, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate how often each variable is selected. Weights are as for :func:`fit_path`."""
        for name in ("lambda_ratio", "threshold", "weakness"):
            check_number(name, getattr(self, name), 0, 1, "(]")
        data = check_data(X, y, sample_weight, minimum=MinimumSize(rows=4, columns=1))
        n, p = data.X.shape
        rng = make_generator(self.random_state)
        splits = draw_splits("halves", n, self.n_splits, rng)
        make_engine = engine_maker(data)
        # A weakness of 1 is the plain lasso. It still tosses its coins, on which seeds depend.
        plain = make_engine(_RandomisedLasso(p, 1, rng), None)
        highest = plain.lambdas[0]
        weakness = self.weakness
        if self.max_false_positives is None:
            lambdas = highest * self.lambda_ratio ** np.linspace(0, 1, N_LAMBDAS)
        else:
            n_candidates = int(np.count_nonzero(~plain.redundant))
            controls = error_controls(self.max_false_positives, n_candidates, self.n_splits)
            self.n_per_half_, self.threshold_ = controls
            # A half's path can start higher than that of all the rows, and fill up lower.
            overfull = plain.lambdas[plain.path().sizes > self.n_per_half_]
            full = overfull.max(initial=plain.lambdas[-1])
            lambdas = np.geomspace(2 * highest, full / 2, N_FINE_LAMBDAS)
            weakness = 1  # random penalties would cost most of the power that the bound leaves
        engine = make_engine(_RandomisedLasso(p, weakness, rng), lambdas)
        selected = engine.select(Splits(splits)).selected
        cautions.warn(cautions.about_convergence(engine.failures))
        if self.max_false_positives is not None:
            selected, n_used = _first_entrants(selected, self.n_per_half_)
            lambdas = lambdas[:n_used]
        counts = sum(from_bits(pair, p).sum(axis=0) for pair in selected)

        validate_data(self, X, skip_check_array=True, y=y)
        self.lambdas_ = lambdas
        self.selection_frequency_ = np.max(counts, axis=0) / (2 * self.n_splits)
        if not self._get_support_mask().any():
            cautions.warn([caution("empty", self._why_none())])
        return self

    def _threshold(self) -> float:
        return self.threshold if self.max_false_positives is None else self.threshold_

    def _why_none(self) -> str:
        remedy = "Lower threshold or lambda_ratio"
        if self.weakness < 1:
            remedy += ", or raise weakness"
        if self.max_false_positives is not None:
            remedy = "Raise max_false_positives"
        return (
            "No variable is selected: the highest frequency is "
            f"{self.selection_frequency_.max():.2f}, and the threshold {self._threshold():.2f}. "
            f"{remedy}. Correlated variables share their frequency, so merging them can help; or "
            "it may be that no variable matters."
        )

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.selection_frequency_ >= self._threshold() - TIE


def false_positive_bound(n_per_half: int, threshold: float, p: int, n_splits: int) -> float:
    """Give the bound when each half selects so many of p variables; infinity where it is void."""
    share = n_per_half / p
    step = 1 / (2 * n_splits)  # between two frequencies
    too_low = threshold <= 0.5 + max(step, min(share**2, step + 0.75 * share**2)) + 1e-12
    if too_low or 3 * share**2 > 1:
        return np.inf
    if threshold <= 0.75:
        return n_per_half * share / (2 * (2 * threshold - 1 - step))
    return n_per_half * share * 4 * (1 - threshold + step) / (1 + 2 * step)


def error_controls(max_false_positives: float, p: int, n_splits: int) -> tuple[int, float]:
    """Choose how many variables each half may select, and the threshold."""
    check_number("max_false_positives", max_false_positives, 0, np.inf)
    thresholds = np.arange(n_splits + 1, 2 * n_splits + 1) / (2 * n_splits)
    aimed = thresholds[thresholds >= AIMED_THRESHOLD][0]

    def allowed(n_per_half: int, threshold: float) -> bool:
        return false_positive_bound(n_per_half, threshold, p, n_splits) <= max_false_positives

    n_per_half = 1
    while allowed(n_per_half + 1, aimed):
        n_per_half += 1
    for threshold in thresholds:
        if allowed(n_per_half, threshold):
            return n_per_half, float(threshold)
    raise ValueError(
        f"No threshold keeps the bound below {max_false_positives:g} with {p} variable(s) and "
        f"{n_splits} split(s). Raise max_false_positives or n_splits; two variables are needed."
    )
