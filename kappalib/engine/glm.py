"""The engine for the binomial, Poisson and Cox losses: proximal Newton on each sample."""

from functools import partial

import numpy as np

from kappalib.algorithm import SplitFits
from kappalib.engine.data import Data
from kappalib.engine.interface import Batch, Engine, PathFit, Refit
from kappalib.engine.likelihood import Likelihood
from kappalib.engine.objective import Objective, divisor
from kappalib.engine.redundancy import dependent_rows
from kappalib.engine.samples import Sample, Sampler
from kappalib.engine.solvers import Fits
from kappalib.engine.splits import Splits
from kappalib.engine.threads import Runner


class GeneralisedLinear(Engine):
    """An engine for a likelihood. The grid loses the lambdas past the end of all the rows' path."""

    def __init__(
        self, data: Data, runner: Runner, objective: Objective, grid: np.ndarray | None
    ) -> None:
        if objective.row_power:
            raise ValueError("scale='lars' is defined for least squares. Use scale='mean'.")
        super().__init__(data, objective, runner)
        self._refit_deviances: dict[bytes, float] = {}
        self._sampler = Sampler(data)
        whole, self._trivial = self._sampler.all_rows(objective)
        self._whole = Likelihood(whole, data.y, self.family, runner.stop)
        self._slope_units = 1 / divisor(whole.sd[:-1])
        self.column_means = whole.mean[:-1]
        self.column_sds = whole.sd[:-1]
        self.null_deviance = self.n_rows * self._whole.null_deviance
        self.redundant = self._redundant(whole)
        (self._path,) = runner.run([partial(self._fit_all_rows, grid)])

    def _fit_all_rows(self, grid: np.ndarray | None) -> PathFit:
        multipliers = self._multipliers(self._whole)
        if grid is None:
            grid = self._default_grid(multipliers)
        falling = -np.sort(-grid)
        fit = self._whole.path(self._solver, multipliers, falling)
        self.failures = fit.failures
        self._set_grid(grid[grid >= falling[: fit.end + 1][-1]])
        eta = self._whole.sample.predict(self.data.X, fit.columns, fit.coef[0])
        deviance = self.family.deviance(self.data.y, eta + fit.intercept[:, None], self.weights)
        coef, intercept = self._in_own_units(fit.columns, fit.coef[0], fit.intercept)
        as_given = (part[self._as_given] for part in (coef, intercept, deviance))
        return PathFit(self.layout, self.null_deviance, *as_given)

    def _default_grid(self, multipliers: np.ndarray) -> np.ndarray:
        whole = self._whole.sample
        eta = self._whole.supremum(self.data.X, self.layout.forced)
        residuals = self.family.residuals(self.data.y, eta, self.weights)[whole.rows]
        gradient = whole.Z[:-1] @ (residuals / np.sqrt(whole.shares)) / self.n_rows
        curvature = self._whole.curvature
        # The gradient is known only to the fit's tolerance, and the first model must be empty.
        return curvature * self._default_levels(gradient / curvature, multipliers) * (1 + 1e-7)

    def _multipliers(self, likelihood: Likelihood) -> np.ndarray:
        sample = likelihood.sample
        initial = np.zeros(len(sample.Z) - 1)
        if self.objective.adaptive and likelihood.curvature:
            varying = np.flatnonzero(sample.sd[:-1])
            initial[varying], _, _ = likelihood.unpenalised(varying, len(varying) / sample.n_rows)
        return self.objective.multipliers(initial[None])[0]

    def _redundant(self, sample: Sample) -> np.ndarray:
        return self._trivial | dependent_rows(sample.Z[:-1], sample.sd[:-1], self.layout)

    def _fit_batch(self, splits: Splits, sides: range, grid: np.ndarray, validate: bool) -> Batch:
        (split,) = splits.weights
        train, test = split[sides[0]], split[1 - sides[0]]
        sample = self._sampler.of(train)
        fit = self._solve(sample, grid)
        deviances = None
        if validate:
            eta = sample.predict(self.data.X, fit.columns, fit.coef) + fit.intercept[:, None]
            deviances = self.data.held_out(eta, train, test)
        n_idle = self.layout.count_idle(self._redundant(sample)[None])
        ended = np.arange(len(grid))[None] >= fit.end
        return SplitFits(fit.selections(self.layout), n_idle, deviances, ended), fit.failures

    def _fit_sample(self, weights: np.ndarray) -> tuple[Fits, np.ndarray, np.ndarray]:
        sample = self._sampler.of(weights)
        return self._solve(sample, self._falling), sample.mean, sample.sd

    def _solve(self, sample: Sample, grid: np.ndarray) -> Fits:
        likelihood = Likelihood(sample, self.data.y, self.family, self.runner.stop)
        return likelihood.path(self._solver, self._multipliers(likelihood), grid)

    def path(self) -> PathFit:
        return self._path

    def _refit(self, support: np.ndarray) -> Refit:
        columns = np.flatnonzero(support)
        with self.runner.one_blas_thread():
            coef, intercept, separated = self._whole.unpenalised(columns, ridge=1 / self.n_rows)
        slopes, constant = self._in_own_units(columns, coef, intercept)
        return Refit(slopes, float(constant), separated)

    def refit_deviances(self, supports: np.ndarray) -> np.ndarray:
        known = self._refit_deviances  # neighbours on a path often select the same
        for support in supports:
            if support.tobytes() not in known:
                eta = self._whole.supremum(self.data.X, np.flatnonzero(support))
                known[support.tobytes()] = self.family.deviance(self.data.y, eta, self.weights)
        return np.array([known[support.tobytes()] for support in supports])
