"""How much evidence the data hold, and the guard's score of each model on a path."""

from typing import NamedTuple

import numpy as np

from kappalib.engine import Engine
from kappalib.tuning.rules import GUARD_SLACK

MAX_ROUNDS = 10
FAR_TIGHTER = 4  # a ratio of dispersions that fitting noise alone seldom gives


class EffectiveSample(NamedTuple):
    """The independent observations that the data are worth, and the divisor of their deviance."""

    n: float
    dispersion: float = 1.0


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


def score_path(
    engine: Engine, effective: EffectiveSample, slack: float = GUARD_SLACK
) -> np.ndarray:
    """Give each model's guard score, or infinity where it is surely ``slack`` above the best."""
    path = engine.path()
    family = engine.family
    supports = path.coef != 0
    prices = guard_scores(
        np.zeros(len(supports)), path.df, path.sizes, effective.n, engine.n_candidates
    )
    # This charges each variable the surcharge, times the share of the deviance that is explained.
    discounts = np.maximum(1 - family.surcharge * path.sizes / path.null_deviance, 0)

    def scored(deviances: np.ndarray | float) -> np.ndarray:
        return prices + discounts * family.fit_term(deviances, path.null_deviance, *effective)

    if family.is_least_squares:
        return scored(engine.refit_deviances(supports))
    # These refits are costly, above all the large ones, which even a perfect fit would not save.
    admissible = scored(0.0) <= scored(path.deviance).min() + slack
    deviances = np.zeros(len(supports))
    deviances[admissible] = engine.refit_deviances(supports[admissible])
    return np.where(admissible, scored(deviances), np.inf)


def effective_sample(engine: Engine) -> EffectiveSample:
    """Allow for overdispersed counts, unequal weights, and subjects whose rows are alike.

    The data are worth n rows if a subject's residuals are independent, and the number of subjects
    if they are equal. They come from the model that the guard prefers when it counts subjects.
    """
    n = engine.family.effective_n(engine.data.y)
    subject_of = engine.data.subject_of
    if engine.family.estimates_dispersion:
        dispersion = _dispersion(engine, n)
    elif engine.data.weights is None:
        dispersion = 1.0
    else:  # unequal weights waste some information
        dispersion = float(engine.weights @ engine.weights / engine.weights.sum())
    if subject_of is None:
        return EffectiveSample(n, dispersion)

    def deflated(inflation: float) -> EffectiveSample:
        return EffectiveSample(max(n / inflation, 3), dispersion * inflation)

    cautious = score_path(engine, deflated(len(subject_of) / (subject_of.max() + 1))).argmin()
    residuals = _residuals(engine, int(cautious))
    by_subject = np.bincount(subject_of, residuals)
    inflation = float(by_subject @ by_subject) / max(float(residuals @ residuals), 1e-300)
    return deflated(max(inflation, 1))


def _dispersion(engine: Engine, n: int) -> float:
    """Estimate it from the smallest model, then from the guard's choice, until that settles.

    A start from a large model would never recover, since that model has absorbed the noise. But
    strong effects can swell the smallest model's estimate until no variable pays its price. So a
    second start is the model that scores best when each estimates its own scale.
    """
    path = engine.path()
    cautious = _settled_dispersion(engine, n, int(engine.lambdas.argmax()))
    fit = n * np.log(np.maximum(path.deviance, 1e-300))
    scores = guard_scores(fit, path.df, path.sizes, n, engine.n_candidates)
    bold = _settled_dispersion(engine, n, int(scores.argmin()))
    return bold if FAR_TIGHTER * bold < cautious else cautious


def _settled_dispersion(engine: Engine, n: int, position: int) -> float:
    dispersion = 0.0
    for _ in range(MAX_ROUNDS):
        df = engine.path().df[position]
        residuals = _residuals(engine, position)
        estimate = float(engine.family.dispersion(engine.data.y, residuals, engine.weights, df))
        if estimate == dispersion:
            break
        dispersion = estimate
        position = int(score_path(engine, EffectiveSample(n, dispersion)).argmin())
    return dispersion


def _residuals(engine: Engine, position: int) -> np.ndarray:
    refit = engine.refit(engine.path().coef[position] != 0)
    eta = engine.data.X @ refit.coef + refit.intercept
    return engine.family.residuals(engine.data.y, eta, engine.weights)
