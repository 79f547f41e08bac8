"""What the estimators of every family share: the flow of ``fit``."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from kappalib.diagnostics import Wording, attempt, diagnose
from kappalib.engine import check_data
from kappalib.tuning import cautions
from kappalib.tuning.criteria import CRITERIA
from kappalib.tuning.flow import Flow
from kappalib.tuning.joint import Candidate
from kappalib.tuning.settings import Settings, check_penalty, check_settings


class SupervisedSelector(SelectorMixin):
    """Tells scikit-learn that a selector needs a response, and keeps the type of its columns."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class KappaLinearModel(SupervisedSelector, Settings, BaseEstimator):
    """A penalised model with a linear predictor, tuned by Algorithm 1."""

    _family: ClassVar[str]

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose lambda, and fit all rows at it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
            For a classifier, any two labels. For Cox, the two columns time and event, or a
            structured array of scikit-survival.
        groups, strata : array-like of shape (n_samples,), optional
            Subjects to keep together and strata to share evenly, as for :func:`half_splits`.
        sample_weight : array-like of shape (n_samples,), optional
            As for :func:`fit_path`.
        """
        return self._fit(X, y, groups, strata, sample_weight=sample_weight)

    def _fit(self, X: ArrayLike, y: ArrayLike, subjects: Any, strata: Any, **by_row: Any) -> Self:
        cautions.warn(cautions.about_subjects(subjects), depth=1)
        data = check_data(X, y, family=self._family, **by_row)
        cautions.warn(cautions.about_weights(data, by_row["sample_weight"]), depth=1)
        check_settings(self)
        rule = CRITERIA[self.rule]
        check_penalty(self, [rule])
        flow = Flow.of(self, data, rule.needs, subjects, strata)
        candidate = flow.tune(rule, self.alpha)
        self._adopt(candidate, X, y)
        found = [
            *attempt("the choice", cautions.about_choice(candidate, rule)),
            *diagnose(candidate.model, Wording(candidate.tuner.engine, rule)),
        ]
        cautions.warn([*cautions.about_convergence(flow.failures), *found], depth=1)
        return self

    def _adopt(self, candidate: Candidate, X: ArrayLike, y: ArrayLike) -> None:
        """Set the fitted attributes from a choice."""
        tuner, position = candidate
        curve = tuner.curve
        choice = candidate.fit(self.refit)

        self.n_features_in_ = tuner.engine.data.X.shape[1]
        # Looking for the columns' names would cost a small selection a tenth of its time.
        if type(X) is not np.ndarray or hasattr(self, "feature_names_in_"):
            validate_data(self, X, y, skip_check_array=True)
        self.penalty_ = tuner.engine.objective.name
        self.lambdas_ = tuner.engine.lambdas
        self.stability_ = curve.stability
        self.split_kappas_ = curve.kappas
        self.best_index_ = position
        self.lambda_ = choice.lambda_
        self.coef_ = choice.coef
        self.intercept_ = choice.intercept
        self.selection_frequency_ = tuner.engine.layout.by_column(curve.frequency(position))
        self._support = choice.support

    def _linear_predictor(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64) @ self.coef_ + self.intercept_

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self._support.copy()
