"""A researcher's own criterion or selector, run on one replicate of a study."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from kappalib.engine import Data, Engine
from kappalib.estimators.supports import UnreadableSupportError, support_of
from kappalib.paths import Path

OwnCriterion = Callable[..., int]  # of X, y, the path, and perhaps rng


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


def own_choice(
    criterion: OwnCriterion, data: Data, engine: Engine, rng: np.random.Generator
) -> int:
    """Ask a function for a position in the grid. It gets copies, which it is free to change."""
    fit = engine.path()
    path = Path(engine.lambdas.copy(), fit.coef.copy(), fit.intercept.copy(), not engine.failures)
    generator = {"rng": rng} if _asks_for_generator(criterion) else {}
    position = criterion(data.X.copy(), data.y.copy(), path, **generator)
    last = len(engine.lambdas) - 1
    is_whole = isinstance(position, Integral) and not isinstance(position, bool)
    if not (is_whole and 0 <= position <= last):
        raise ValueError(
            f"It returned {position!r:.80}, but must return a position in path.lambdas: a whole "
            f"number from 0 to {last}, such as numpy.argmin(scores)."
        )
    return int(position)


def _asks_for_generator(criterion: OwnCriterion) -> bool:
    if "rng" in getattr(criterion, "keywords", {}):  # a partial that brings its own
        return False
    try:
        return "rng" in inspect.signature(criterion).parameters
    except ValueError:  # a compiled function may have no signature
        return False


def _seed_all(thing: Any, seed: int) -> None:
    """Seed each estimator and splitter inside that has no seed, so that a study can be repeated.

    ``get_params`` alone would not look inside a splitter, or among a search's candidates.
    """
    if isinstance(thing, FrozenEstimator | type):  # these were not copied
        return
    parts: Iterable[Any] = []
    if isinstance(thing, dict):
        parts = thing.values()
    elif isinstance(thing, list | tuple):
        parts = thing
    elif hasattr(thing, "get_params"):
        settings = thing.get_params(deep=False)
        if settings.get("random_state", seed) is None:
            thing.set_params(random_state=seed)
        parts = settings.values()
    elif hasattr(thing, "get_n_splits") and getattr(thing, "random_state", seed) is None:
        thing.random_state = seed
    for part in parts:
        _seed_all(part, seed)


def own_selection(estimator: Any, data: Data, seed: int) -> np.ndarray:
    """Fit a copy of a scikit-learn estimator, and give the mask of the columns that it uses."""
    fresh = clone(estimator)
    _seed_all(fresh, seed)
    fresh.fit(data.X.copy(), data.y.copy())
    try:
        return support_of(fresh, data.X)
    except UnreadableSupportError:
        raise TypeError(
            "It has no get_support(), coef_ or feature_importances_, so its selection is unknown. "
            "Wrap it in a scikit-learn selector, such as SequentialFeatureSelector."
        ) from None
