"""Algorithm 1 for yes/no, count and survival outcomes."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import check_consistent_length

from kappalib.engine import check_weights, compiled, read_classes, read_exposure, read_survival
from kappalib.estimators.linear import KappaLinearModel
from kappalib.estimators.regressor import KappaRegressor
from kappalib.tuning.joint import Candidate


class KappaClassifier(ClassifierMixin, KappaLinearModel):
    r"""Penalised logistic regression for two classes, tuned by the stability of its selection.

    .. math:: \log \frac{\Pr(y = 1)}{\Pr(y = 0)} = \beta_0 + x^\top\beta

    Here 1 stands for the second of ``classes_``. The parameters, attributes and warnings are those
    of :class:`KappaRegressor`. The refit is by maximum likelihood, and each half gets half of each
    class unless you pass ``strata``; see :ref:`families`.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The labels, in order. ``exp(coef_)`` are the odds ratios of the second.
    """

    _family = "binomial"

    def _adopt(self, candidate: Candidate, X: ArrayLike, y: ArrayLike) -> None:
        super()._adopt(candidate, X, y)
        self.classes_, _ = read_classes(np.asarray(y).ravel())

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return the log-odds of the second class."""
        return self._linear_predictor(X)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return each class's probability, in the order of ``classes_``."""
        return expit(np.outer(self._linear_predictor(X), [-1, 1]))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the more likely class."""
        is_second = self._linear_predictor(X) > 0
        return self.classes_[is_second.astype(int)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class KappaPoissonRegressor(RegressorMixin, KappaLinearModel):
    r"""Penalised Poisson regression, tuned by the stability of its selection.

    .. math:: \mathrm{E}(y) = \text{exposure} \cdot \exp(\beta_0 + x^\top\beta)

    The parameters, attributes and warnings are those of :class:`KappaRegressor`. The refit is by
    maximum likelihood, and ``exp(coef_)`` are rate ratios; see :ref:`families`.

    Attributes
    ----------
    dispersion_ : float
        How many times as much the counts vary as Poisson counts would; at least 1, if they are
        whole. The guard divides the deviance by it. Unequal weights raise it too, and so does
        likeness among a subject's rows.
    """

    _family = "poisson"

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        *,
        exposure: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose lambda, and fit all rows at it. ``exposure`` is as for :func:`fit_path`."""
        return self._fit(X, y, groups, strata, sample_weight=sample_weight, exposure=exposure)

    def _adopt(self, candidate: Candidate, X: ArrayLike, y: ArrayLike) -> None:
        super()._adopt(candidate, X, y)
        self.dispersion_ = candidate.tuner.effective.dispersion
        self._has_exposure = bool((candidate.tuner.engine.data.y[:, 1] != 1).any())

    def predict(self, X: ArrayLike, exposure: ArrayLike | None = None) -> np.ndarray:
        """Return the expected counts. Pass ``exposure=1`` for the rates."""
        rates = np.exp(self._linear_predictor(X))
        return rates * self._exposures(exposure, len(rates))

    def _exposures(self, exposure: ArrayLike | None, n_rows: int) -> np.ndarray:
        if exposure is None and self._has_exposure:
            warnings.warn(
                "The fit had an exposure, but this call has none, so it gives rates and not "
                "counts. Pass exposure=, or exposure=1 for rates. In cross-validation, leave "
                "scoring=None, since named scorers never pass it on; enable metadata routing, and "
                "call set_fit_request(exposure=True).set_score_request(exposure=True).",
                stacklevel=3,
            )
        return read_exposure(exposure, n_rows)

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        exposure: ArrayLike | None = None,
    ) -> float:
        """Return the share of the Poisson deviance that is explained, :math:`D^2`."""
        rates = self.predict(X, exposure=1)
        check_consistent_length(rates, y, sample_weight)
        sizes = self._exposures(exposure, len(rates))
        weights = sizes * check_weights(sample_weight, len(rates))
        return float(d2_tweedie_score(np.ravel(y) / sizes, rates, sample_weight=weights, power=1))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class KappaCoxRegressor(KappaLinearModel):
    r"""Penalised Cox regression, tuned by the stability of its selection.

    .. math:: h(t \mid x) = h_0(t) \exp(x^\top\beta)

    The parameters, attributes and warnings are those of :class:`KappaRegressor`. The refit
    maximises the partial likelihood with Breslow's ties, and ``exp(coef_)`` are hazard ratios.
    ``intercept_`` is zero. Each half gets half of the events unless you pass ``strata``, which
    shape the halves alone: there is one baseline hazard. See :ref:`families`.
    """

    _family = "cox"

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the risk scores ``X @ coef_``. A higher one means an earlier event."""
        return self._linear_predictor(X)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return Harrell's concordance: how often the earlier event has the higher risk.

        It counts the pairs in which one row is known to outlive the other; equal risks count half.
        """
        risks = self.predict(X)
        outcomes = read_survival(y)
        check_consistent_length(risks, outcomes)
        weights = check_weights(sample_weight, len(risks))
        times, events = outcomes.T
        order = np.lexsort((events, -times))  # so that a row comes after all that outlive it
        _, ranks = np.unique(risks, return_inverse=True)
        concordant, pairs = _count_pairs(times[order], events[order], ranks[order], weights[order])
        if not pairs:
            raise ValueError("No row is known to outlive another, so there is nothing to score.")
        return concordant / pairs


_ESTIMATORS = (KappaRegressor, KappaClassifier, KappaPoissonRegressor, KappaCoxRegressor)
BY_FAMILY = {kind._family: kind for kind in _ESTIMATORS}


@compiled
def _count_pairs(
    times: np.ndarray, events: np.ndarray, ranks: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """Weigh the concordant pairs, and all the comparable ones, in time n log n."""
    # A Fenwick tree of the rows that outlive the present one: entry k holds the weight of the
    # ranks from k - (k & -k) to k - 1.
    tree = np.zeros(len(ranks) + 1)
    concordant = pairs = outliving = 0.0
    n_entered = 0
    for i in np.flatnonzero(events):
        while times[n_entered] > times[i] or not events[n_entered]:
            k = ranks[n_entered] + 1
            while k < len(tree):
                tree[k] += weights[n_entered]
                k += k & -k
            outliving += weights[n_entered]
            n_entered += 1
        pairs += weights[i] * outliving
        for k in (ranks[i], ranks[i] + 1):  # lower risks count twice, and equal ones once
            while k:
                concordant += weights[i] * tree[k] / 2
                k -= k & -k
    return concordant, pairs
