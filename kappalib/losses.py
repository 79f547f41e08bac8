"""What a fit minimises apart from its penalty. The criteria know a loss only through this.

``eta`` is a linear predictor, or one for each of several fits. Weights are positive.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, xlogy

from kappalib.checks import check_choice

TINY = 1e-100  # in place of no events, which a half or a fold may have


@dataclass(frozen=True)
class Loss:
    """A family of responses. Its deviance measures a misfit, and is zero for a perfect fit."""

    family: ClassVar[str]
    splits_by_row: ClassVar[bool] = True  # is the deviance a sum over the rows?

    def row_deviances(self, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """Give each row's deviance, if there is such a thing."""
        raise NotImplementedError

    def residuals(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Give the derivative of minus half the deviance by each row's linear predictor."""
        raise NotImplementedError

    def curvature(self, y: np.ndarray, weights: np.ndarray) -> float:
        """Give half the deviance's second derivative, for each row, in the null model."""
        return 1.0

    def null_intercept(self, y: np.ndarray, weights: np.ndarray) -> float:
        """Fit the model with no variable."""
        return 0.0

    def strata(self, y: np.ndarray) -> np.ndarray | None:
        """Give the labels that halves and folds should share evenly, if any."""
        return None

    def effective_n(self, y: np.ndarray) -> int:
        """Count the observations that the criteria should reckon with."""
        return len(y)

    def deviance(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> Any:
        """Give the deviance of some rows."""
        return self.row_deviances(y, eta) @ weights

    def held_out(self, y: np.ndarray, eta: np.ndarray, train: np.ndarray, test: np.ndarray) -> Any:
        """Give the deviance for each row of a test set. Both sets are weights of all the rows."""
        rows = test > 0
        return self.deviance(y[rows], eta[..., rows], test[rows]) / test.sum()

    def dispersion(self, y: np.ndarray, residuals: np.ndarray, weights: np.ndarray, df: int) -> Any:
        """Give the factor by which a noise variable lowers the deviance more than by chi-square."""
        return weights @ weights / weights.sum()  # unequal weights waste some information

    def fit_term(self, deviance: Any, null_deviance: float, n: float, dispersion: float) -> Any:
        """Give minus twice the log-likelihood, less that of the model with no variable."""
        return (deviance - null_deviance) / dispersion


class SquaredError(Loss):
    """Least squares, whose deviance is the residual sum of squares."""

    family = "gaussian"

    def row_deviances(self, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
        return (y - eta) ** 2

    def residuals(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights * (y - eta)

    def fit_term(self, deviance: Any, null_deviance: float, n: float, dispersion: float) -> Any:
        return n * np.log(deviance / null_deviance)  # each model estimates its own variance


class Binomial(Loss):
    """Logistic regression of zeros and ones."""

    family = "binomial"

    def row_deviances(self, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
        return 2 * np.logaddexp(0, (1 - 2 * y) * eta)

    def residuals(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights * (y - expit(eta))

    def curvature(self, y: np.ndarray, weights: np.ndarray) -> float:
        return (weights @ y) * (weights @ (1 - y)) / weights.sum() ** 2

    def null_intercept(self, y: np.ndarray, weights: np.ndarray) -> float:
        return np.log(max(weights @ y, TINY) / max(weights @ (1 - y), TINY))

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y


class Poisson(Loss):
    """Log-linear regression. The columns of y are the count and its exposure."""

    family = "poisson"

    def row_deviances(self, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
        count, exposure = y.T
        eta = np.minimum(eta, 300)  # a wild prediction gets a huge deviance, but a finite one
        return 2 * (xlogy(count, count / exposure) - count * eta - count + exposure * np.exp(eta))

    def residuals(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights * (y[:, 0] - y[:, 1] * np.exp(eta))

    def curvature(self, y: np.ndarray, weights: np.ndarray) -> float:
        return weights @ y[:, 0] / weights.sum()

    def null_intercept(self, y: np.ndarray, weights: np.ndarray) -> float:
        return np.log(max(weights @ y[:, 0], TINY) / (weights @ y[:, 1]))

    def dispersion(self, y: np.ndarray, residuals: np.ndarray, weights: np.ndarray, df: int) -> Any:
        # The score's variance over the information. Pearson's ratio would be too small where the
        # variance grows faster than the mean, as it does for negative binomial counts.
        correction = len(y) / max(len(y) - df - 1, 1)
        # Fractions are rates or amounts, whose variance may truly lie below their mean.
        least = 1.0 if (y[:, 0] % 1 == 0).all() else 1e-12 * y[:, 0].mean()
        return max(least, correction * (residuals @ residuals) / (weights @ y[:, 0]))


class Cox(Loss):
    """Proportional hazards, with Breslow's ties. The columns of y are the time and the event."""

    family = "cox"
    splits_by_row = False

    def risk_sets(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Order the rows from the latest time; give each time's events at its last position.

        The risk set of those events is then every position up to theirs.
        """
        order = np.argsort(-y[:, 0], kind="stable")
        earliness = -y[order, 0]
        last = np.searchsorted(earliness, earliness, side="right") - 1
        return order, np.bincount(last, (weights * y[:, 1])[order])

    def deviance(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> Any:
        order, events = self.risk_sets(y, weights)
        log_risks = np.logaddexp.accumulate((eta + np.log(weights))[..., order], axis=-1)
        return 2 * (log_risks @ events - eta @ (weights * y[:, 1]) - xlogy(events, events).sum())

    def held_out(self, y: np.ndarray, eta: np.ndarray, train: np.ndarray, test: np.ndarray) -> Any:
        # A small test set has hardly any risk sets of its own, so take what it adds to the rest.
        both, alone = (
            self.deviance(y[w > 0], eta[..., w > 0], w[w > 0]) for w in (train + test, train)
        )
        return (both - alone) / test.sum()

    def residuals(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        order, events = self.risk_sets(y, weights)
        own = (eta + np.log(weights))[order]
        log_events = np.log(events, out=np.full(len(y), -np.inf), where=events > 0)
        log_hazards = log_events - np.logaddexp.accumulate(own)
        residuals = weights * y[:, 1]
        residuals[order] -= np.exp(own + np.logaddexp.accumulate(log_hazards[::-1])[::-1])
        return residuals

    def curvature(self, y: np.ndarray, weights: np.ndarray) -> float:
        return weights @ y[:, 1] / weights.sum()

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y[:, 1]

    def effective_n(self, y: np.ndarray) -> int:
        return int(y[:, 1].sum())


LOSSES = {loss.family: loss for loss in (SquaredError(), Binomial(), Poisson(), Cox())}
SQUARED_ERROR = LOSSES["gaussian"]


def loss_of(family: str) -> Loss:
    """Give a family's loss."""
    check_choice("family", family, LOSSES)
    return LOSSES[family]
