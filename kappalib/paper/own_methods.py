"""A researcher's own criterion or selector, run on one replicate of a study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from kappalib.engine import Data, Engine
from kappalib.estimators.supports import UnreadableSupportError, support_of
from kappalib.paths import Path

OwnCriterion = Callable[[np.ndarray, np.ndarray, Path], int]


def own_name(thing: Any) -> str:
    """Give the name of a function, of the one inside a ``partial``, or of an object's class."""
    thing = getattr(thing, "func", thing)
    return getattr(thing, "__name__", type(thing).__name__)


@contextmanager
def blaming(name: str, where: str) -> Iterator[None]:
    """Say whose code failed, and on which sample."""
    try:
        yield
    except Exception as error:
        raise RuntimeError(f"{name} failed on {where}. {type(error).__name__}: {error}") from error


def own_choice(criterion: OwnCriterion, data: Data, engine: Engine) -> int:
    """Ask a function for a position in the grid. It gets copies, which it is free to change."""
    fit = engine.path()
    path = Path(engine.lambdas.copy(), fit.coef.copy(), fit.intercept.copy(), not engine.failures)
    position = criterion(data.X.copy(), data.y.copy(), path)
    last = len(engine.lambdas) - 1
    is_whole = isinstance(position, Integral) and not isinstance(position, bool)
    if not (is_whole and 0 <= position <= last):
        raise ValueError(
            f"It returned {position!r:.80}, but must return a position in path.lambdas: a whole "
            f"number from 0 to {last}, such as numpy.argmin(scores)."
        )
    return int(position)


def own_selection(estimator: Any, data: Data, seed: int) -> np.ndarray:
    """Fit a copy of a scikit-learn estimator, and give the mask of the columns that it uses."""
    fresh = clone(estimator)
    # An estimator with no seed of its own gets the replicate's, so that a study can be repeated.
    settings = fresh.get_params().items()
    unseeded = [name for name, value in settings if name.endswith("random_state") and value is None]
    fresh.set_params(**dict.fromkeys(unseeded, seed)).fit(data.X.copy(), data.y.copy())
    try:
        return support_of(fresh, data.X)
    except UnreadableSupportError:
        raise TypeError(
            "It has no get_support(), coef_ or feature_importances_, so its selection is unknown. "
            "Wrap it in a scikit-learn selector, such as SequentialFeatureSelector."
        ) from None
