"""Read off which of X's columns a fitted estimator uses."""

import warnings
from collections.abc import Callable, Set
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import OneToOneFeatureMixin
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

from kappalib.checks import SelectionWarning, positions


class UnreadableSupportError(TypeError):
    """The estimator does not say which variables it selected."""


def as_mask(selection: Any, n_features: int) -> np.ndarray:
    """Accept a mask, of booleans or of zeros and ones, or a collection of positions."""
    values = np.asarray(list(selection)).ravel()
    distinct = set(values.tolist())
    if len(values) == n_features and values.dtype == bool:
        return values
    if len(values) == n_features and distinct <= {0, 1}:
        if len(distinct) < n_features:  # positions would not repeat
            return values.astype(bool)
        if not isinstance(selection, Set):
            warnings.warn(
                f"The selection {values.tolist()} could be a mask or positions, and was read as "
                "positions. Give a mask as booleans, or positions as a set.",
                SelectionWarning,
                stacklevel=2,
            )
    mask = np.zeros(n_features, bool)
    mask[positions("A selection", values.tolist(), n_features, None)] = True
    return mask


def support_of(estimator: Any, X: Any) -> np.ndarray:
    """Give the mask of the columns of X, the training data, that the estimator uses."""
    mask = _trace(_fitted_steps(estimator), lambda: X)
    if mask is None:
        raise UnreadableSupportError(
            f"{type(estimator).__name__} has no get_support(), coef_ or feature_importances_, so "
            "its selection is unknown. Pass support=, a function of the fitted estimator."
        )
    return mask


def steps_of(estimator: Any) -> list[Any]:
    """List what a Pipeline fits, however deeply it is nested."""
    if not isinstance(estimator, Pipeline):
        return [] if estimator is None or isinstance(estimator, str) else [estimator]
    return [inner for _, step in estimator.steps for inner in steps_of(step)]


def takes_numbers(estimator: Any) -> bool:
    """Say whether a fitted estimator starts with a linear model or a scaler, not an encoder."""
    first = next(iter(_fitted_steps(estimator)), None)
    return hasattr(first, "coef_") or hasattr(first, "scale_")


def _fitted_steps(estimator: Any) -> list[Any]:
    """List the steps that do a fitted estimator's work, inside any Pipelines and wrappers."""
    steps = []
    for step in steps_of(estimator):
        inner = _wrapped_by(step)
        steps += [step] if inner is None else _fitted_steps(inner)
    return steps


def _wrapped_by(step: Any) -> Any:
    """Give the one fitted estimator to which a step hands all its columns, if there is one."""
    if isinstance(step, FrozenEstimator):
        return step.estimator
    if hasattr(step, "cv_results_") and not getattr(step, "refit", True):
        raise UnreadableSupportError(
            f"{type(step).__name__} with refit=False keeps no fitted model. Set refit=True."
        )
    if _says_what_it_uses(step):
        return None
    # A search; a regressor of a transformed target; RANSAC, or a classifier with a new threshold.
    # An ensemble's `estimator_` is only its template.
    names = ["best_estimator_", "regressor_"]
    names += [] if hasattr(step, "estimators_") else ["estimator_"]
    return next((getattr(step, name) for name in names if hasattr(step, name)), None)


def _says_what_it_uses(step: Any) -> bool:
    return any(hasattr(step, name) for name in ("get_support", "coef_", "feature_importances_"))


def _used_by_last(step: Any, X: Callable[[], Any]) -> np.ndarray | None:
    """Give the mask of the inputs that a final step uses; None if it selects nothing."""
    if hasattr(step, "get_support"):
        return np.asarray(step.get_support())
    weights = getattr(step, "coef_", getattr(step, "feature_importances_", None))
    if weights is None:
        return _used_by_members(step, X)
    width = step.n_features_in_ if hasattr(step, "n_features_in_") else X().shape[1]
    return np.asarray(abs(weights).reshape(-1, width).sum(axis=0)).ravel() != 0


def _used_by_members(ensemble: Any, X: Callable[[], Any]) -> np.ndarray | None:
    """Give the inputs that any member of an ensemble uses; None if one of them selects nothing."""
    calibrated = [fold.estimator for fold in getattr(ensemble, "calibrated_classifiers_", [])]
    members = list(getattr(ensemble, "estimators_", calibrated))
    # With `passthrough`, a stack's final estimator sees every input too.
    if not members or getattr(ensemble, "passthrough", False):
        return None
    used = np.zeros(X().shape[1], bool)
    all_columns = [np.arange(len(used))] * len(members)
    seen_by = getattr(ensemble, "estimators_features_", all_columns)  # bagging draws columns
    for member, columns in zip(members, seen_by, strict=True):
        own_X = partial(_some_columns, X, columns) if seen_by is not all_columns else X
        mask = _trace(_fitted_steps(member), own_X)
        if mask is None:
            return None
        used[columns[mask[: len(columns)]]] = True  # a chain's later inputs are its own predictions
    return used


def _some_columns(X: Callable[[], Any], columns: np.ndarray) -> np.ndarray:
    return _dense(X())[:, columns]


def _selects_in_parts(step: Any) -> bool:
    """Say whether a step joins the outputs of several transformers, with a selector among them."""
    if not isinstance(step, ColumnTransformer | FeatureUnion):
        return False
    return any(hasattr(part, "get_support") for part in step.get_params().values())


def _trace(steps: list[Any], X: Callable[[], Any]) -> np.ndarray | None:
    """Carry the last step's selection back through the others; None if no step selects."""
    step, *rest = steps
    if not rest and not _selects_in_parts(step):
        return _used_by_last(step, X)
    # A step's output is costly, and is needed only if a later step must be probed.
    output = cache(lambda: step.transform(X()))
    later = _trace(rest, output) if rest else None
    if hasattr(step, "get_support"):
        mask = np.array(step.get_support())
        mask[mask.copy()] = True if later is None else later
        return mask
    if later is None and _selects_in_parts(step):
        later = np.ones(output().shape[1], bool)  # whatever its own parts let through
    if later is None or isinstance(step, OneToOneFeatureMixin):
        return later
    owners = _owners(step)
    if owners is not None and len(owners) == len(later):
        return np.bincount(owners[later], minlength=step.n_features_in_) > 0
    return _inputs_behind(step, X(), _dense(output())[:, later], later)


def _owners(step: Any) -> np.ndarray | None:
    """Give the input behind each output of a fitted step, where its structure tells."""
    if isinstance(step, OneToOneFeatureMixin) and hasattr(step, "n_features_in_"):
        return np.arange(step.n_features_in_)
    if isinstance(step, OneHotEncoder):
        return _encoder_owners(step)
    if not isinstance(step, ColumnTransformer):
        return None
    parts = [np.zeros(0, int)]
    for name, part, columns in step.transformers_:
        outputs = step.output_indices_[name]
        if outputs.stop == outputs.start:
            continue
        inputs = _positions(columns, step)
        passes = isinstance(part, FunctionTransformer) and part.func is None
        owners = np.arange(len(inputs)) if passes else _owners(part)
        if owners is None:
            return None
        parts.append(inputs[owners])
    return np.concatenate(parts)


def _encoder_owners(encoder: OneHotEncoder) -> np.ndarray:
    sizes = np.array([len(levels) for levels in encoder.categories_])
    for j, rare in enumerate(getattr(encoder, "infrequent_categories_", [])):
        sizes[j] -= 0 if rare is None else len(rare) - 1  # they share one column
    if encoder.drop_idx_ is not None:
        sizes -= [dropped is not None for dropped in encoder.drop_idx_]
    return np.repeat(np.arange(len(sizes)), sizes)


def _positions(columns: Any, step: ColumnTransformer) -> np.ndarray:
    """Turn any of a ColumnTransformer's ways of naming columns into positions."""
    names = getattr(step, "feature_names_in_", None)
    positions = pd.Series(range(step.n_features_in_), names)
    keys = [columns.start, columns.stop] if isinstance(columns, slice) else np.ravel(columns)
    by_name = any(isinstance(key, str) for key in keys)
    return np.ravel(positions.loc[columns] if by_name else positions.iloc[columns])


def _inputs_behind(step: Any, X: Any, used: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Find the columns that feed the used outputs, by moving one column's values at a time."""
    if sparse.issparse(X):
        raise UnreadableSupportError(
            f"Cannot trace sparse columns through {type(step).__name__}. "
            "Transform X first, or pass support=, a function of the fitted estimator."
        )
    feeds = np.zeros(X.shape[1], bool)
    rolled = np.roll(np.arange(X.shape[0]), 1)
    for j in range(X.shape[1] if mask.any() else 0):
        outputs = _dense(step.transform(_with_column_moved(X, j, rolled)))[:, mask]
        feeds[j] = not np.array_equal(outputs.astype(float), used.astype(float), equal_nan=True)
    return feeds


def _with_column_moved(X: Any, j: int, rows: np.ndarray) -> Any:
    if hasattr(X, "with_columns"):  # polars
        return X.with_columns(X[rows, j])
    moved = X.copy()
    if hasattr(X, "iloc"):
        moved.isetitem(j, X.iloc[rows, j].array)
    else:
        moved[:, j] = X[rows, j]
    return moved


def _dense(matrix: Any) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)
