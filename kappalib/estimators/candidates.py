"""Fit one of a search's candidates to one sample of the rows."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from kappalib.agreement import to_bits
from kappalib.checks import SelectionWarning
from kappalib.estimators.supports import UnreadableSupportError, as_mask, steps_of, support_of


@dataclass(frozen=True)
class Selector:
    """An estimator or a function, and the user's way of reading its selection, if there is one."""

    estimator: Any
    support: Callable[[Any], Any] | None

    def try_all(
        self,
        X: Any,
        y: Any,
        sample: np.ndarray,
        sample_weight: np.ndarray | None,
        candidates: list[dict[str, Any]],
    ) -> tuple[np.ndarray, dict[int, Exception]]:
        """Select at every candidate on one sample; return the selections, and the errors met."""
        if (sample % 1 == 0).all():  # counts become repeated rows, which any estimator takes
            rows = np.repeat(np.arange(len(sample)), sample.astype(int))
            X, y, weights = (take_rows(part, rows) for part in (X, y, sample_weight))
        else:
            weights = sample.astype(float) * (1 if sample_weight is None else sample_weight)
        masks = np.zeros((len(candidates), X.shape[1]), bool)
        errors = {}
        for i, params in enumerate(candidates):
            try:
                with warnings.catch_warnings():  # a search expects poor choices among its trials
                    warnings.simplefilter("ignore", SelectionWarning)
                    _, masks[i] = self.fit(X, y, params, weights)
            except UnreadableSupportError:
                raise
            except Exception as error:
                errors[i] = error
        return to_bits(masks), errors

    def fit(
        self, X: Any, y: Any, params: dict[str, Any], weights: np.ndarray | None
    ) -> tuple[Any, np.ndarray]:
        """Return the fitted estimator (None for a function), and the mask of its columns."""
        if not hasattr(self.estimator, "fit"):
            selection = self.estimator(X, y, **params, **_weight_arguments(self.estimator, weights))
            return None, as_mask(selection, X.shape[1])
        estimator = clone(self.estimator).set_params(**clone(params, safe=False))
        estimator.fit(X, y, **_weight_arguments(estimator, weights))
        if self.support is None:
            return estimator, support_of(estimator, X)
        return estimator, as_mask(self.support(estimator), X.shape[1])


def take_rows(table: Any, rows: np.ndarray) -> Any:
    """Take rows by position from an array, a sparse matrix or a frame. None stays None."""
    return None if table is None else getattr(table, "iloc", table)[rows]


def _weight_arguments(estimator: Any, weights: np.ndarray | None) -> dict[str, np.ndarray]:
    """Give the arguments of ``fit`` that pass row weights on."""
    if weights is None:
        return {}
    if not _weight_names(steps_of(estimator)[-1]):
        raise ValueError(
            "Row weights need sample_weight, which the estimator lacks. Leave them out, or use "
            "resampling='bootstrap' in place of 'weights'."
        )
    if get_config()["enable_metadata_routing"]:  # then the user's requests say which steps get them
        return {"sample_weight": weights}
    return dict.fromkeys(_weight_names(estimator), weights)


def _weight_names(estimator: Any) -> list[str]:
    if isinstance(estimator, Pipeline):
        steps = [(name, step) for name, step in estimator.steps if hasattr(step, "fit")]
        return [f"{name}__{inner}" for name, step in steps for inner in _weight_names(step)]
    parameters = inspect.signature(getattr(estimator, "fit", estimator)).parameters
    return ["sample_weight"] if "sample_weight" in parameters else []
