"""The formulas of kappa's competitors: the criteria of Section 5, and a few more.

Each information criterion has a value at every lambda, which is infinite where too little residual
freedom is left. df counts the non-zero coefficients, and the deviance belongs to the penalised fit
unless it is ``refitted``.
"""

import numpy as np
from scipy.special import gammaln

from kappalib.tuning.rules import minimiser
from kappalib.tuning.tuner import Tuner

NEARLY_WIDE = 5  # with so few more rows than columns, the full model all but interpolates too


class UndefinedCriterionError(ValueError):
    """The criterion has no value for these data."""


def cp(tuner: Tuner) -> np.ndarray:
    """Give Mallows's Cp."""
    path = tuner.engine.path()
    values = path.deviance / _noise_variance(tuner) - tuner.effective.n + 2 * path.df
    return _unless_saturated(values, tuner)


def gcv(tuner: Tuner) -> np.ndarray:
    """Give the generalised cross-validation error."""
    if not tuner.engine.family.splits_by_row:
        raise UndefinedCriterionError("GCV is undefined: Cox's deviance is no sum of errors")
    path = tuner.engine.path()
    n = tuner.effective.n
    values = path.deviance / (n * (1 - np.minimum(path.df, n - 1) / n) ** 2)
    return _unless_saturated(values, tuner)


def aic(tuner: Tuner) -> np.ndarray:
    """Charge 2 for a coefficient."""
    return _unless_saturated(_priced_fit(tuner, 2.0), tuner)


def bic(tuner: Tuner, refitted: bool = False) -> np.ndarray:
    """Charge log n for a coefficient."""
    values = _priced_fit(tuner, np.log(tuner.effective.n), refitted)
    return _unless_saturated(values, tuner, for_wide_data=refitted)


def gic(tuner: Tuner) -> np.ndarray:
    """Charge log log n times log max(n, p) for a coefficient."""
    n = tuner.effective.n
    price = np.log(np.log(n)) * np.log(max(n, _n_columns(tuner)))
    return _unless_saturated(_priced_fit(tuner, price), tuner, for_wide_data=True)


def ebic(tuner: Tuner, refitted: bool = False) -> np.ndarray:
    """Add to BIC twice the logarithm of the number of models of the same size."""
    engine = tuner.engine
    values = _priced_fit(tuner, np.log(tuner.effective.n), refitted)
    values += 2 * _log_subsets(engine.n_candidates, engine.path().sizes)
    return _unless_saturated(values, tuner, for_wide_data=True)


def cv_choice(tuner: Tuner, standard_errors: int) -> int:
    """Choose the largest lambda whose held-out deviance is within some errors of the least."""
    engine = tuner.engine
    deviances, shares = tuner.cross_validation
    mean = shares @ deviances
    best = minimiser(mean, engine.lambdas)
    if not standard_errors:
        return best
    variance = shares @ (deviances[:, best] - mean[best]) ** 2
    standard_error = np.sqrt(variance / (len(shares) - 1))
    return minimiser(mean, engine.lambdas, standard_errors * standard_error)


def _priced_fit(tuner: Tuner, price: float, refitted: bool = False) -> np.ndarray:
    """Give minus twice the log-likelihood, plus a price for each coefficient."""
    engine = tuner.engine
    path = engine.path()
    deviance = engine.refit_deviances(path.coef != 0) if refitted else path.deviance
    return engine.family.fit_term(deviance, path.null_deviance, *tuner.effective) + price * path.df


def _unless_saturated(values: np.ndarray, tuner: Tuner, for_wide_data: bool = False) -> np.ndarray:
    """Near saturation the fit outruns any price. The criteria for wide data stop well short."""
    n = tuner.effective.n
    most_df = n - 2
    if for_wide_data and _n_columns(tuner) >= n - NEARLY_WIDE:
        # Half the rows is no limit by itself: so many of the luckiest columns can fit any noise.
        most_df = min(n // 2, len(tuner.engine.layout.forced) + n / np.log(max(n, 2)))
    return np.where(tuner.engine.path().df <= most_df, values, np.inf)


def _n_columns(tuner: Tuner) -> int:
    return int(np.count_nonzero(~tuner.engine.redundant))


def _noise_variance(tuner: Tuner) -> float:
    """Estimate it from the model with every column, unless the family sets it."""
    engine = tuner.engine
    n, dispersion = tuner.effective
    if not engine.family.is_least_squares:
        return dispersion
    p = _n_columns(tuner)
    if n <= p + 1:
        raise UndefinedCriterionError(
            f"Cp is undefined: the full model leaves no degrees of freedom (n = {n:.0f}, p = {p})"
        )
    return engine.refit_deviances(~engine.redundant[None])[0] / (n - p - 1)


def _log_subsets(n_units: int, sizes: np.ndarray) -> np.ndarray:
    """Give the logarithm of the number of models of each size."""
    # Past half the units the count falls again, which would favour the full model.
    sizes = np.minimum(sizes, n_units // 2)
    return gammaln(n_units + 1) - gammaln(sizes + 1) - gammaln(n_units - sizes + 1)
