"""Algorithm 1 for any method that selects variables."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils import check_consistent_length, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from kappalib.agreement import count_bits
from kappalib.algorithm import SplitFits, estimate_stability, first_stable
from kappalib.checks import check_jobs, make_generator
from kappalib.engine import about_categories, check_size, check_weights, redundant_columns
from kappalib.estimators.candidates import Selector, take_rows
from kappalib.estimators.supports import takes_numbers
from kappalib.resampling import Resampling, draw_splits
from kappalib.tuning import cautions
from kappalib.tuning.criteria import check_rule

MAX_DENSE_CELLS = 10_000_000  # a larger sparse X is not searched for redundant columns
Failure = tuple[int, int, int, Exception]  # a fit's candidate, split and side, and its error


def _delegated(method: str) -> Any:
    """Offer a method of the best estimator, where it has one."""

    def call(self: "KappaSearch", X: ArrayLike) -> Any:
        self._check_columns(X)
        return getattr(self.best_estimator_, method)(X)

    call.__name__ = method
    call.__doc__ = f"Call ``{method}`` on the best estimator."
    return available_if(lambda self: hasattr(self.estimator, method))(call)


ENCODE_IN_A_PIPELINE = (
    "To select a factor as a whole, start a Pipeline with make_column_transformer(("
    "OneHotEncoder(), make_column_selector(dtype_include='category')), remainder='passthrough')."
)


@dataclass(repr=False, eq=False)
class KappaSearch(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    r"""Tune any variable selector by the stability of its selection.

    Each candidate's stability :math:`\hat s` is its mean kappa over the splits. Among those with
    :math:`\hat s \ge (1 - \alpha) \max \hat s`, the one that selects most variables on average is
    chosen: that is Step 4's "least regularised", whichever way a parameter runs. A tie in size
    goes to the parameter value that lies toward larger selections.

    Parameters
    ----------
    estimator : estimator, Pipeline or function
        An estimator needs ``get_support()``, ``coef_`` or ``feature_importances_``. In a
        Pipeline, a column of X is selected if it feeds a selected feature. A function is called
        as ``f(X, y, **params)``, and returns a boolean mask or column positions.
    param_grid : dict or list of dict
        As for ``GridSearchCV``.
    rule : {"ratio", "quantile"}, default="ratio"
    alpha, n_splits, resampling, random_state
        As for :class:`KappaRegressor`. A classifier's samples are stratified by class, and
        ``resampling="weights"`` needs an estimator that takes ``sample_weight``.
    support : function, optional
        Takes a fitted estimator, and returns its mask or positions.
    n_jobs : int, optional
        joblib workers.

    Attributes
    ----------
    candidates_ : list of dict
        The parameter settings, in the grid's order.
    stability_, mean_size_ : ndarray of shape (n_candidates,)
        NaN for a candidate with a failed fit, which is never chosen.
    split_kappas_ : ndarray of shape (n_splits, n_candidates)
    best_index_, best_params_
        The choice.
    best_estimator_ : estimator or None
        Fitted to all rows with ``best_params_``; None for a function.
    selection_frequency_ : ndarray of shape (n_features,)
        The share of the half samples in which the best candidate selects each variable.
    failures_ : DataFrame
        The ``candidate``, ``split``, ``side`` and ``error`` of each failed fit. Failures also
        give a ``FitFailedWarning``; if every candidate fails, the first error is raised.
    """

    estimator: Any
    param_grid: dict[str, Any] | list[dict[str, Any]]
    _: KW_ONLY
    rule: str = "ratio"
    alpha: float = 0.1
    n_splits: int = 20
    resampling: Resampling = "halves"
    support: Callable[[Any], ArrayLike] | None = None
    random_state: Any = None
    n_jobs: int | None = None

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose the parameters, and fit all rows with them.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
        y : array-like, optional
        groups, strata : array-like of shape (n_samples,), optional
            As for :func:`half_splits`.
        sample_weight : array-like of shape (n_samples,), optional
            Passed to every step that takes it. Rows of weight zero are dropped first.
        """
        check_rule(self.rule, self.alpha, ("ratio", "quantile"))
        check_jobs(self.n_jobs)
        candidates = list(ParameterGrid(self.param_grid))
        X, y = self._check_data(X, y)
        cautions.warn(cautions.about_subjects(groups))
        kept = weights = None
        if sample_weight is not None:
            weights = check_weights(sample_weight, X.shape[0])
            kept = weights > 0
            X, y, weights = (take_rows(part, np.flatnonzero(kept)) for part in (X, y, weights))
        classes = _classes(self.estimator, y, kept)
        check_size(X.shape)
        n, p = X.shape
        rng = make_generator(self.random_state)
        splits = draw_splits(self.resampling, n, self.n_splits, rng, groups, strata, kept, classes)
        selector = Selector(self.estimator, self.support)
        numbers, numeric = _numeric_columns(X)
        failures: list[Failure] = []

        def select(splits: np.ndarray) -> SplitFits:
            samples = list(np.ndindex(len(splits), 2))
            trial = delayed(selector.try_all)
            jobs = (trial(X, y, splits[at], weights, candidates) for at in samples)
            selections, errors = zip(*Parallel(self.n_jobs)(jobs), strict=True)
            for (split, side), met in zip(samples, errors, strict=True):
                failures.extend((i, split, side, error) for i, error in met.items())
            selected = np.reshape(selections, (len(splits), 2, len(candidates), -1))
            idle = [redundant_columns(numbers[splits[at] > 0]).sum() for at in samples]
            return SplitFits(selected, np.reshape(idle, (-1, 2)).max(axis=1))

        curve = estimate_stability(select, splits, p)
        failed = _report(failures, candidates)
        sizes = count_bits(curve.fits.selected).mean(axis=(0, 1))
        sound = np.flatnonzero(~failed)
        strength = _strength([candidates[i] for i in sound], sizes[sound])
        chosen = first_stable(curve.stability[sound], strength, self.rule, self.alpha)
        names = list(getattr(self, "feature_names_in_", []))
        labels = [names[j] if names else int(j) for j in numeric]
        cautions.warn(cautions.about_redundant(numbers, redundant_columns(numbers), labels))
        best = int(sound[chosen])
        frequency = partial(curve.frequency, best)
        cautions.warn(
            cautions.about_curve(curve.stability[sound], strength, chosen, frequency, names)
        )

        self.best_estimator_, self._support = selector.fit(X, y, candidates[best], weights)
        if isinstance(X, pd.DataFrame) and takes_numbers(self.best_estimator_):
            cautions.warn(about_categories(X, ENCODE_IN_A_PIPELINE))
        self.candidates_ = candidates
        self.best_index_ = best
        self.best_params_ = candidates[best]
        self.stability_ = np.where(failed, np.nan, curve.stability)
        self.mean_size_ = np.where(failed, np.nan, sizes)
        self.split_kappas_ = np.where(failed, np.nan, curve.kappas)
        self.selection_frequency_ = curve.frequency(best)
        self.failures_ = pd.DataFrame(failures, columns=["candidate", "split", "side", "error"])
        self.failures_["error"] = self.failures_["error"].map(repr)
        return self

    def _check_data(self, X: Any, y: Any) -> tuple[Any, Any]:
        """Check the shapes. Whether text or NaN will do is for the estimator to say."""
        if not (hasattr(self.estimator, "fit") or callable(self.estimator)):
            raise TypeError(f"estimator must have fit() or be a function, not {self.estimator!r}.")
        if y is None and get_tags(self).target_tags.required:
            raise ValueError("This estimator requires y to be passed, but the target y is None.")
        # An estimator gets a frame as it is, with its names. A function gets only pandas' so.
        is_frame = hasattr(X, "columns" if hasattr(self.estimator, "fit") else "iloc")
        X = validate_data(
            self,
            X,
            skip_check_array=is_frame,
            accept_sparse=["csr", "csc"],
            dtype=None,
            ensure_all_finite=False,
        )
        if y is not None and not hasattr(y, "iloc"):
            y = np.asarray(y)
            y = np.array(y.tolist()) if y.dtype == object else y
        check_consistent_length(X, y)
        return X, y

    def _check_columns(self, X: Any) -> None:
        check_is_fitted(self)
        if hasattr(X, "columns"):  # the best estimator might not look at their names
            validate_data(self, X, reset=False, skip_check_array=True)

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    decision_function = _delegated("decision_function")

    @available_if(lambda self: hasattr(self.estimator, "score"))
    def score(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Call ``score`` on the best estimator."""
        self._check_columns(X)
        weighted = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.best_estimator_.score(X, y, **weighted)

    @property
    def classes_(self) -> np.ndarray:
        """The classes of the best estimator, if it is a classifier."""
        return self.best_estimator_.classes_

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self._support.copy()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "best_params_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        if hasattr(self.estimator, "__sklearn_tags__"):
            inner = deepcopy(get_tags(self.estimator))
            tags.estimator_type = inner.estimator_type
            tags.input_tags = inner.input_tags
            tags.classifier_tags = inner.classifier_tags
            tags.regressor_tags = inner.regressor_tags
            tags.target_tags = inner.target_tags
            # A Pipeline's tag denies NaN even where one of its steps fills it in.
            tags.input_tags.allow_nan |= isinstance(self.estimator, Pipeline)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _numeric_columns(X: Any) -> tuple[np.ndarray, np.ndarray]:
    """Give the columns in which redundancy can be told, dense and complete, and their positions."""
    if sparse.issparse(X):
        X = X.toarray() if X.shape[0] * X.shape[1] <= MAX_DENSE_CELLS else np.empty((X.shape[0], 0))
    columns = {}
    for j in range(X.shape[1]):
        with suppress(TypeError, ValueError):
            column = np.asarray(X.iloc[:, j] if hasattr(X, "iloc") else X[:, j], float)
            if np.isfinite(column).all():
                columns[j] = column
    numbers = np.reshape(list(columns.values()), (len(columns), X.shape[0])).T
    return numbers, np.array(list(columns), int)


def _classes(estimator: Any, y: Any, kept: np.ndarray | None) -> np.ndarray | None:
    """Give y as class labels, if it is not numeric or a classifier is fitted to it."""
    if y is None or np.ndim(y) == 0 or np.size(y) != len(y):
        return None
    labels = np.ravel(y)
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else []
    estimators = [part for part in [estimator, *parts] if isinstance(part, BaseEstimator)]
    if not (any(map(is_classifier, estimators)) or isinstance(labels[0], str | bool | np.bool_)):
        return None
    counts = pd.Series(labels).value_counts()
    if len(counts) == 1 and kept is not None:
        raise ValueError("The rows of positive weight hold one class. Two are needed.")
    if len(counts) == 2 and counts.min() == 1:
        raise ValueError(
            f"The class {counts.index.tolist()[-1]!r} has only one row, so in every split a half "
            "holds one class. At least two rows of each class are needed, and many more to be "
            "useful."
        )
    return labels


def _report(failures: list[Failure], candidates: list[dict[str, Any]]) -> np.ndarray:
    """Warn of failed fits, or raise if no candidate is left; return the mask of the failed."""
    failed = np.isin(np.arange(len(candidates)), [candidate for candidate, *_ in failures])
    if failures:
        candidate, _, _, error = failures[0]
        if failed.all():
            error.add_note(f"Every candidate had a failed fit; this is {candidates[candidate]}'s.")
            raise error
        warnings.warn(
            f"{len(failures)} fit(s) failed, which rules out {failed.sum()} candidate(s); see "
            f"failures_. The first, with {candidates[candidate]}: {error!r}",
            FitFailedWarning,
            stacklevel=3,
        )
    return failed


def _strength(candidates: list[dict[str, Any]], sizes: np.ndarray) -> np.ndarray:
    """Rank candidates from the largest mean selection to the smallest, whatever their order."""
    # The last key counts most: size, then each numeric parameter, and then the settings' spelling.
    keys = [np.array([repr(sorted(params.items())) for params in candidates])]
    for name in sorted({name for params in candidates for name in params}, reverse=True):
        values = [params.get(name) for params in candidates]
        if all(isinstance(value, Real) for value in values):
            ranks = rankdata(values) - (len(values) + 1) / 2
            enlarges = ranks @ rankdata(sizes) > 0  # as C does, and lambda does not
            keys.append(-ranks if enlarges else ranks)
    return np.argsort(np.lexsort([*keys, -sizes]))
