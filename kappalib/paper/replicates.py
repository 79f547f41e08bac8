"""One replicate of a study: every method and criterion on the same sample."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from kappalib.engine import Data, Objective, Splits, engine_maker
from kappalib.estimators.supports import UnreadableSupportError, support_of
from kappalib.paper.designs import Design
from kappalib.paper.methods import Method
from kappalib.resampling import draw_folds, draw_splits
from kappalib.tuning.competitors import UndefinedCriterionError
from kappalib.tuning.criteria import Criterion, needs_of
from kappalib.tuning.flow import Flow
from kappalib.tuning.own import NameOrFunction, as_criterion

AS_FITTED = "as fitted"  # the criterion of an estimator, which tunes itself if at all
MEASURES = ["true_model", "correct_zeros", "incorrect_zeros", "false_positives", "rpe"]


class Plan(NamedTuple):
    """What is done with each sample."""

    methods: list[Method]
    criteria: dict[str, NameOrFunction]  # by their names in the results
    alphas: list[float]
    n_splits: int
    resampling: str
    seed: int
    keep_support: bool

    def labels(self) -> list[tuple[str, str, float]]:
        """Give the method, the criterion and the alpha of each row of a replicate."""
        return [
            (method.label, criterion, alpha)
            for method in self.methods
            for criterion in ([AS_FITTED] if method.is_estimator else self.criteria)
            for alpha in self.alphas
        ]


class Scores(NamedTuple):
    """The rows of some replicates."""

    numbers: np.ndarray  # a lambda and the MEASURES
    supports: list[tuple[int, ...] | None]  # if the plan keeps them


def simulate(design: Design, replicates: range, plan: Plan) -> tuple[Scores, int]:
    """Run some replicates; give their rows, and count the fits that did not converge."""
    objectives = [method.objectives(design.p) for method in plan.methods]
    rows = []
    failures = 0
    for number in replicates:
        replicate = _Replicate(design, number, plan)
        for method, contending in zip(plan.methods, objectives, strict=True):
            rows += replicate.tune(method, contending) if contending else replicate.fit(method)
        failures += replicate.failures
    numbers = np.array([row[:-1] for row in rows], float)
    supports = [row[-1] for row in rows] if plan.keep_support else []
    return Scores(numbers, supports), failures


class _Replicate:
    """One sample with its splits and folds. Its rows hold a lambda, MEASURES and a support."""

    def __init__(self, design: Design, number: int, plan: Plan) -> None:
        self.design = design
        self.number = number
        self.plan = plan
        self.where = f"replicate {number} of the design {design.label!r}"
        with blaming("Drawing the sample", self.where):
            rng, X, y = design.replicate(plan.seed, number)
        self.data = Data(X, y)
        self.make_engine = engine_maker(self.data)
        # The folds come first, so that they do not depend on the number of splits.
        self.folds = Splits(draw_folds(design.n, rng))
        self.splits = Splits(draw_splits(plan.resampling, design.n, plan.n_splits, rng))
        self.estimator_seed = int(rng.integers(2**31))
        self.criteria = {
            name: as_criterion(name, entry, "ratio", self._own_generator)
            for name, entry in plan.criteria.items()
        }
        self._needs = needs_of(self.criteria.values())
        self.failures = 0
        self._measures: dict[bytes, tuple[Any, ...]] = {}  # they depend on the selection alone

    def tune(self, method: Method, objectives: list[Objective]) -> list[tuple[Any, ...]]:
        """Let every criterion choose from a penalty's path."""
        flow = Flow(
            self.make_engine, objectives, method.lambdas, self.splits, self.folds, self._needs
        )
        alphas = self.plan.alphas
        rows = []
        for name, criterion in self.criteria.items():
            is_own = callable(self.plan.criteria[name])
            culprit = f"The criterion {name}, with {method.label},"
            with blaming(culprit, self.where) if is_own else nullcontext():
                if criterion.is_rule:
                    rows += [self._row(flow, criterion, alpha) for alpha in alphas]
                else:  # which does not read alpha
                    rows += [self._row(flow, criterion, alphas[0])] * len(alphas)
        self.failures += flow.failures
        return rows

    def fit(self, method: Method) -> list[tuple[Any, ...]]:
        """Score what an estimator selects, by the same least-squares refit as the others."""
        with blaming(f"The method {method.label}", self.where):
            support = own_selection(method.penalty, self.data, self.estimator_seed)
        engine = self.make_engine(Objective("lasso", self.design.p), None)
        return [(np.nan, *self._score(support, engine.refit(support).coef))] * len(self.plan.alphas)

    def _own_generator(self) -> np.random.Generator:
        """Start a fresh stream apart from the sample's, so that no other row depends on its use."""
        (child,) = self.design.generator(self.plan.seed, self.number).spawn(1)
        return child

    def _row(self, flow: Flow, criterion: Criterion, alpha: float) -> tuple[Any, ...]:
        try:
            candidate = flow.tune(criterion, alpha)
        except UndefinedCriterionError:
            return np.nan, *[np.nan] * len(MEASURES), None
        engine = candidate.tuner.engine
        position = candidate.position
        selection = (engine.path().coef[position] != 0).tobytes()
        if selection not in self._measures:
            choice = candidate.fit()
            self._measures[selection] = self._score(choice.support, choice.coef)
        return engine.lambdas[position], *self._measures[selection]

    def _score(self, support: np.ndarray, coef: np.ndarray) -> tuple[Any, ...]:
        truth = self.design.beta != 0
        missed = np.count_nonzero(truth > support)
        noise = np.count_nonzero(support > truth)
        error = self.design.relative_prediction_error(coef)
        correct_zeros = np.count_nonzero(~truth) - noise
        columns = tuple(support.nonzero()[0].tolist())
        return missed + noise == 0, correct_zeros, missed, noise, error, columns


@contextmanager
def blaming(name: str, where: str) -> Iterator[None]:
    """Say whose code failed, and on which sample."""
    try:
        yield
    except Exception as error:
        raise RuntimeError(f"{name} failed on {where}. {type(error).__name__}: {error}") from error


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
