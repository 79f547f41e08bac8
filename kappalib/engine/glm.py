"""The engine for the binomial, Poisson and Cox losses: proximal Newton on each sample."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kappalib.algorithm import SplitFits
from kappalib.engine.data import Data
from kappalib.engine.interface import PathFit, Refit
from kappalib.engine.kernels.refits import CLEARLY_WIDE, dependent_columns
from kappalib.engine.likelihood import Fit, Likelihood
from kappalib.engine.objective import Objective
from kappalib.engine.samples import Sample, Sampler
from kappalib.engine.solvers import Fits, Solver
from kappalib.engine.threads import Runner


class Side(NamedTuple):
    """What one sample gave, by falling lambda."""

    selected: np.ndarray
    ended: np.ndarray
    deviances: np.ndarray
    n_idle: int
    failures: int


class GeneralisedLinear:
    """An :class:`~kappalib.engine.interface.Engine` for a likelihood.

    The grid loses the lambdas below the one at which the path of all rows ends.
    """

    def __init__(
        self, data: Data, objective: Objective, grid: np.ndarray | None, runner: Runner
    ) -> None:
        self.objective = objective
        self.n_rows = len(data.y)
        self._data = data
        self._runner = runner
        self._weights = data.weigh(np.ones(self.n_rows))
        self._solver = Solver(objective, runner.stop)
        self._refit_deviances: dict[bytes, float] = {}
        family = objective.family
        self._sampler = Sampler(data, family.row_order(data.y))
        whole, self._trivial = self._sampler.all_rows(objective)
        self._whole = Likelihood(whole, data.y, family, runner.stop)
        self.redundant = self._redundant(whole)
        (self._path,) = runner.run([partial(self._fit_all_rows, grid)])

    def _fit_all_rows(self, grid: np.ndarray | None) -> PathFit:
        multipliers = self._multipliers(self._whole)
        if grid is None:
            grid = self._default_grid(multipliers)
        falling = -np.sort(-grid)
        fit = self._whole.path(self._solver, multipliers, falling)
        self.failures = fit.failures
        self._falling = falling[: fit.end + 1]
        self.lambdas = grid[grid >= self._falling[-1]]
        self._as_given = np.searchsorted(-self._falling, -self.lambdas)

        coef, intercept = self._in_own_units(
            fit.coef[self._as_given], fit.intercept[self._as_given]
        )
        family = self.objective.family
        y = self._data.y
        deviance = family.deviance(y, self._predict(self._whole.sample, fit), self._weights)
        null = np.full(self.n_rows, family.null_intercept(y, self._weights))
        null_deviance = family.deviance(y, null, self._weights)
        return PathFit(
            coef, intercept, deviance[self._as_given], null_deviance, self.objective.layout
        )

    def _default_grid(self, multipliers: np.ndarray) -> np.ndarray:
        whole = self._whole.sample
        forced = self.objective.layout.forced
        coef, intercept = self._whole.supremum(forced)
        eta = whole.standardise(self._data.X[:, forced], forced) @ coef + intercept
        residuals = self.objective.family.residuals(self._data.y, eta, self._weights)[whole.rows]
        gradient = whole.Z[:-1] @ (residuals / np.sqrt(whole.shares)) / self.n_rows
        curvature = self._whole.curvature
        tall = bool(self.n_rows > np.count_nonzero(~self.redundant))
        levels = self.objective.default_levels(gradient / curvature, multipliers, tall)
        # The gradient is known only to the fit's tolerance, and the first model must be empty.
        return curvature * levels * (1 + 1e-7)

    def _multipliers(self, likelihood: Likelihood) -> np.ndarray:
        sample = likelihood.sample
        initial = np.zeros(len(sample.Z) - 1)
        if self.objective.adaptive and likelihood.curvature:
            varying = np.flatnonzero(sample.sd[:-1])
            initial[varying], _, _ = likelihood.unpenalised(varying, len(varying) / sample.n_rows)
        return self.objective.multipliers(initial[None])[0]

    def _redundant(self, sample: Sample) -> np.ndarray:
        columns = sample.Z[:-1]
        n_distinct = np.array([len(sample.rows)])
        if np.count_nonzero(sample.sd[:-1]) >= n_distinct[0] + CLEARLY_WIDE:
            return self._trivial
        corr = (columns @ columns.T)[None]
        order = self.objective.layout.by_precedence
        return dependent_columns(corr, n_distinct, order)[0] | self._trivial

    def select(self, splits: np.ndarray, *, score: bool = False, lowest: float = 0.0) -> SplitFits:
        lambdas = self._falling[self._falling >= lowest]
        sides = self._fit_sides(
            [pair[::step] for pair in splits for step in (1, -1)], lambdas, score
        )
        positions = np.minimum(self._as_given, len(lambdas) - 1)

        def by_split(parts: list[np.ndarray]) -> np.ndarray:
            by_sample = np.array(parts).take(positions, axis=1)
            return by_sample.reshape(len(splits), 2, *by_sample.shape[1:])

        return SplitFits(
            by_split([side.selected for side in sides]),
            np.reshape([side.n_idle for side in sides], (-1, 2)).max(axis=1),
            by_split([side.deviances for side in sides]) if score else None,
            np.any(by_split([side.ended for side in sides]), axis=1),
        )

    def cross_validate(self, folds: np.ndarray) -> np.ndarray:
        sides = self._fit_sides(list(folds[:, ::-1]), self._falling, score=True)
        return np.array([side.deviances[self._as_given] for side in sides])

    def _fit_sides(self, pairs: list[np.ndarray], lambdas: np.ndarray, score: bool) -> list[Side]:
        """Fit the first sample of each pair; with ``score``, test it on the second."""
        tasks = [partial(self._fit_side, pair, lambdas, score) for pair in pairs]
        sides = self._runner.run(tasks, "samples")
        self.failures += sum(side.failures for side in sides)
        return sides

    def _fit_side(self, pair: np.ndarray, lambdas: np.ndarray, score: bool) -> Side:
        layout = self.objective.layout
        family = self.objective.family
        sample = self._sampler.of(pair[0])
        likelihood = Likelihood(sample, self._data.y, family, self._runner.stop)
        fit = likelihood.path(self._solver, self._multipliers(likelihood), lambdas)
        columns = np.flatnonzero(fit.coef.any(axis=0))
        selected = Fits(columns, fit.coef.take(columns, axis=1)[None], 0).selections(layout)[0]
        deviances = np.empty(0)
        if score:
            train, test = self._data.weigh(pair.astype(float))
            deviances = family.held_out(self._data.y, self._predict(sample, fit), train, test)
        n_idle = int(layout.idle_units(self._redundant(sample)[None]).sum())
        ended = np.arange(len(lambdas)) >= fit.end
        return Side(selected, ended, np.maximum(deviances, 1e-300), n_idle, fit.failures)

    def _predict(self, sample: Sample, fit: Fit) -> np.ndarray:
        """Give a sample's linear predictors for all the rows, by (lambda, row)."""
        columns = np.flatnonzero(fit.coef.any(axis=0))
        standardised = sample.standardise(self._data.X[:, columns], columns)
        return fit.coef[:, columns] @ standardised.T + fit.intercept[:, None]

    def path(self) -> PathFit:
        return self._path

    def refit(self, support: np.ndarray) -> Refit:
        coef = np.zeros(len(support))
        with self._runner.one_blas_thread():
            coef[support], intercept, separated = self._whole.unpenalised(
                np.flatnonzero(support), ridge=1 / self.n_rows
            )
        slopes, constant = self._in_own_units(coef, np.array(intercept))
        return Refit(slopes, float(constant), separated)

    def refit_deviances(self, supports: np.ndarray) -> np.ndarray:
        return np.array([self._refit_deviance(support) for support in supports])

    def _refit_deviance(self, support: np.ndarray) -> float:
        key = support.tobytes()  # neighbours on a path often select the same
        if key not in self._refit_deviances:
            columns = np.flatnonzero(support)
            coef, intercept = self._whole.supremum(columns)
            standardised = self._whole.sample.standardise(self._data.X[:, columns], columns)
            eta = standardised @ coef + intercept
            self._refit_deviances[key] = self.objective.family.deviance(
                self._data.y, eta, self._weights
            )
        return self._refit_deviances[key]

    def _in_own_units(
        self, coef: np.ndarray, intercept: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        whole = self._whole.sample
        slopes = coef / whole.spreads(np.arange(coef.shape[-1])) + 0.0  # which turns -0.0 into 0.0
        if not self.objective.family.has_intercept:
            return slopes, np.zeros_like(intercept)
        return slopes, intercept - slopes @ whole.mean[:-1]
