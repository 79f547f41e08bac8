"""What every engine offers, and the part of the work that does not depend on the loss."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from kappalib.algorithm import SplitFits
from kappalib.engine.data import Data
from kappalib.engine.layout import Layout
from kappalib.engine.objective import Objective, divisor
from kappalib.engine.solvers import Fits, Solver
from kappalib.engine.splits import Splits
from kappalib.engine.threads import Runner

BOTH_SIDES = range(2)
TRAINING_SIDE = range(1, 2)  # of a fold
Batch = tuple[SplitFits, int]  # some samples' fits, by (sample, falling lambda), and their failures


@dataclass
class PathFit:
    """The penalised fits to all rows, with a row for each lambda, in X's own units."""

    layout: Layout
    null_deviance: float  # of the intercept alone
    coef: np.ndarray
    intercept: np.ndarray
    deviance: np.ndarray

    @cached_property
    def df(self) -> np.ndarray:
        """The number of non-zero coefficients."""
        return (self.coef != 0).sum(axis=1)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of selected units."""
        return self.layout.selected_units(self.coef).sum(axis=1)


class Refit(NamedTuple):
    """A fit with no penalty: all p coefficients, in X's own units, and the intercept."""

    coef: np.ndarray
    intercept: float
    separated: bool = False  # the likelihood has no maximum, so a slight ridge keeps these finite


class SampleFit(NamedTuple):
    """The penalised fits to a sample of the rows, with a row for each lambda, in X's own units."""

    columns: np.ndarray  # those that are ever selected; a wide table's others would fill the memory
    slopes: np.ndarray  # of these columns
    intercept: np.ndarray
    converged: bool


class Engine(ABC):
    """One data set, one objective and one grid. Results follow the order of ``lambdas``."""

    lambdas: np.ndarray
    redundant: np.ndarray  # the mask of the columns that add nothing to the others, in all rows
    column_means: np.ndarray
    column_sds: np.ndarray
    null_deviance: float  # of the intercept alone
    max_refits = 5  # that a check may ask for, and still cost little beside the splits
    _slope_units: np.ndarray  # turn standardised coefficients into slopes
    _least_deviance = 1e-300  # PASS divides by it

    def __init__(self, data: Data, objective: Objective, runner: Runner) -> None:
        self.data = data
        self.objective = objective
        self.family = data.family
        self.layout = objective.layout
        self.n_rows = len(data.y)
        self.weights = data.weigh(np.ones(self.n_rows))
        self.failures = 0  # the fits so far that stopped short of the optimality conditions
        self.runner = runner
        self._solver = Solver(objective, runner.stop)
        self._refits: dict[bytes, Refit] = {}

    @cached_property
    def n_candidates(self) -> int:
        """The units that there are to choose among, which leaves out the redundant ones."""
        return max(1, self.layout.n_units - int(self.layout.count_idle(self.redundant[None])[0]))

    @abstractmethod
    def path(self) -> PathFit:
        """Fit all rows. The result is kept, so asking again is free."""

    def refit(self, support: np.ndarray) -> Refit:
        """Fit the columns in a mask with no penalty."""
        key = support.tobytes()  # criteria often choose the same model
        if key not in self._refits:
            self._refits[key] = self._refit(support)
        return self._refits[key]

    @abstractmethod
    def _refit(self, support: np.ndarray) -> Refit: ...

    @abstractmethod
    def refit_deviances(self, supports: np.ndarray) -> np.ndarray:
        """Give the deviance of that refit for each of many masks; the infimum, if separated."""

    @abstractmethod
    def _fit_batch(self, splits: Splits, sides: range, grid: np.ndarray, validate: bool) -> Batch:
        """Fit some sides of the splits on a falling grid; ``validate`` tests each on the other."""

    @abstractmethod
    def _fit_sample(self, weights: np.ndarray) -> tuple[Fits, np.ndarray, np.ndarray]:
        """Fit one sample down the grid; give the fits, and its columns' means and spreads.

        The fits are in y's own units, and their intercept is that at the means.
        """

    def fit_sample(self, weights: np.ndarray) -> SampleFit:
        """Fit the rows with some weights, just as one side of a split is fitted."""
        ((fits, means, sds),) = self.runner.run([partial(self._fit_sample, weights)])
        self.failures += fits.failures
        coef = fits.coef[0].take(self._as_given, axis=0)
        is_used = coef.any(axis=0)
        columns = fits.columns[is_used]
        slopes = coef[:, is_used] / divisor(sds[columns]) + 0.0
        intercept = np.full(len(coef), fits.intercept).take(self._as_given)
        if self.family.has_intercept:
            intercept = intercept - slopes @ means[columns]
        return SampleFit(columns, slopes, intercept, converged=not fits.failures)

    def _batches(self, n_splits: int, sides: range) -> list[tuple[slice, range]]:
        """Cut the work up by the problem alone, so that results do not depend on ``n_jobs``."""
        return [(slice(b, b + 1), range(side, side + 1)) for b in range(n_splits) for side in sides]

    def select(self, splits: Splits, *, validate: bool = False, lowest: float = 0.0) -> SplitFits:
        """Fit both sides of every split, down to a lambda; ``validate`` tests each on the other.

        Below ``lowest``, the last fit is repeated.
        """
        grid = self._falling[self._falling >= lowest]
        selected, n_idle, deviances, ended = self._fit_splits(splits, BOTH_SIDES, grid, validate)

        def by_split(by_sample: np.ndarray) -> np.ndarray:
            return by_sample.reshape(len(splits), 2, *by_sample.shape[1:])

        return SplitFits(
            by_split(self._joined(selected)),
            np.concatenate(n_idle).reshape(len(splits), -1).max(axis=1),
            by_split(self._joined(deviances).clip(self._least_deviance)) if validate else None,
            None if ended[0] is None else np.any(by_split(self._joined(ended)), axis=1),
        )

    def cross_validate(self, folds: Splits) -> np.ndarray:
        """Give the mean deviance of each fold's test rows, by (fold, lambda)."""
        _, _, deviances, _ = self._fit_splits(folds, TRAINING_SIDE, self._falling, validate=True)
        return np.maximum(self._joined(deviances), self._least_deviance)

    def _fit_splits(self, splits: Splits, sides: range, grid: np.ndarray, validate: bool) -> list:
        """Give each field of ``SplitFits``, batch by batch."""

        def fit_batch(part: slice, sides: range) -> Batch:
            return self._fit_batch(splits.batch(part), sides, grid, validate)

        tasks = [partial(fit_batch, *batch) for batch in self._batches(len(splits), sides)]
        # The path of all rows will be wanted too, and here it can share the threads.
        _, *batches = self.runner.run([self.path, *tasks], "splits")
        fits, failures = zip(*batches, strict=True)
        self.failures += sum(failures)
        return list(zip(*fits, strict=True))

    def _joined(self, batches: Sequence[np.ndarray]) -> np.ndarray:
        """Join the batches' samples, and put their lambdas in the order given."""
        return np.concatenate(batches).take(self._as_given, axis=1, mode="clip")

    def _set_grid(self, lambdas: np.ndarray) -> None:
        """The solvers go from large lambda to small, whatever the order of the grid."""
        self.lambdas = lambdas
        order = (-lambdas).argsort(kind="stable")
        self._falling = lambdas[order]
        self._as_given = order.argsort()

    def _default_levels(self, gradient: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        """Make a grid that falls from where the first unit enters, given the gradient before it."""
        layout = self.layout
        pulls = layout.norms(gradient[None])[0]
        limits = multipliers * np.sqrt(layout.group_sizes) * self.objective.slope_at_zero
        highest = (pulls[layout.penalised] / limits[layout.penalised]).max(initial=0)
        if highest <= 1e-20 or abs(gradient).max() <= 1e-10:
            highest = 1.0  # nothing is left to explain, so any grid will do
        is_tall = self.n_rows > np.count_nonzero(~self.redundant)
        depth = (1e-3 if is_tall else 1e-2) ** self.objective.unit_power
        return highest * depth**self.objective.grid_steps

    def _in_own_units(self, columns: np.ndarray, coef: np.ndarray, at_means: Any) -> tuple:
        """Turn the standardised coefficients of some columns into all slopes, and intercepts."""
        own = coef * self._slope_units[columns] + 0.0  # adding zero turns -0.0 into 0.0
        slopes = np.zeros((*coef.shape[:-1], len(self.column_means)))
        slopes[..., columns] = own
        if not self.family.has_intercept:
            return slopes, at_means
        return slopes, at_means - own.dot(self.column_means[columns])
