"""Least squares, which needs only correlations. ``gram`` and ``wide`` are two ways to get them."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.linalg.lapack import dposv

from kappalib.engine.interface import Engine, PathFit, Refit
from kappalib.engine.kernels.cholesky import MIN_PIVOT
from kappalib.engine.kernels.refits import unexplained_shares
from kappalib.engine.objective import divisor
from kappalib.engine.solvers import Fits

EXACT_FIT = 1e-13  # an unexplained share of the variance that rounding cannot tell from zero


class LeastSquares(Engine):
    """An engine for the squared error. The response comes last in all its arrays."""

    _path: PathFit | None = None

    @abstractmethod
    def _correlations(self, columns: np.ndarray) -> np.ndarray:
        """Give the correlation matrix of some columns and the response."""

    @abstractmethod
    def _fit_all_rows(self, multipliers: np.ndarray, levels: np.ndarray) -> Fits:
        """Fit the path of all rows, at falling levels."""

    def _prepare(
        self, whole: Any, initial: np.ndarray, with_given: np.ndarray, grid: np.ndarray | None
    ) -> None:
        """Take in what one look at all the rows shows.

        That is their ``mean`` and ``sd``, the estimate behind an adaptive penalty, and each
        column's correlations with the forced columns and the response.
        """
        mean = whole.mean.ravel()
        sd = whole.sd.ravel()
        self.column_means = mean[:-1]
        self.column_sds = sd[:-1]
        self._mean_y = mean[-1]
        self._slope_units = sd[-1] / divisor(sd[:-1])
        self.null_deviance = self.n_rows * sd[-1] ** 2
        self._least_deviance = EXACT_FIT * sd[-1] ** 2
        self._multipliers = self.objective.multipliers(initial)[0]
        self._lambda_per_level = self.objective.lambda_per_level(sd[-1], self.n_rows)
        if grid is None:
            with_forced = with_given[:, :-1]
            gradient = with_given[:, -1]
            if len(forced := self.layout.forced):  # the others compete for what these leave
                gradient = gradient - with_forced @ _solve(with_forced[forced], gradient[forced])
            grid = self._lambda_per_level * self._default_levels(gradient, self._multipliers)
        self._set_grid(grid)

    def path(self) -> PathFit:
        if self._path is None:
            (self._path,) = self.runner.run([self._fit_path])
        return self._path

    def _fit_path(self) -> PathFit:
        fits = self._fit_all_rows(self._multipliers, self._falling / self._lambda_per_level)
        self.failures += fits.failures
        coef = fits.coef[0].take(self._as_given, axis=0)
        corr = self._correlations(fits.columns)
        # In standard units, the residual variance is 1 - 2 b'c + b'Gb.
        unexplained = 1 + np.vecdot(coef.dot(corr[:-1, :-1]) - 2 * corr[-1, :-1], coef)
        slopes, intercepts = self._in_own_units(fits.columns, coef, self._mean_y)
        deviances = self._deviance(unexplained)
        return PathFit(self.layout, self.null_deviance, slopes, intercepts, deviances)

    def _refit(self, support: np.ndarray) -> Refit:
        (columns,) = support.nonzero()
        corr = self._correlations(columns)
        coef = _solve(corr[:-1, :-1], corr[-1, :-1])
        slopes, intercept = self._in_own_units(columns, coef, self._mean_y)
        return Refit(slopes, float(intercept))

    def refit_deviances(self, supports: np.ndarray) -> np.ndarray:
        (columns,) = np.nonzero(supports.any(axis=0))
        corr = self._correlations(columns)
        return self._deviance(unexplained_shares(corr, supports.take(columns, axis=1)))

    def _deviance(self, unexplained: np.ndarray) -> np.ndarray:
        return self.null_deviance * np.maximum(unexplained, EXACT_FIT)


def in_units_of_y(fits: Fits, mean: np.ndarray, sd: np.ndarray) -> Fits:
    """Undo the standardising of one sample's response, which comes last in its moments."""
    return fits._replace(coef=fits.coef * sd[-1], intercept=mean[-1])


def _solve(gram: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Solve the normal equations; of many solutions, take the shortest."""
    if len(target):  # Cholesky's method is ten times as fast, and serves where the answer is clear
        factor, solution, failed = dposv(gram, target)
        if not failed and factor.diagonal().min() > 0.01:
            return solution
    return np.linalg.lstsq(gram, target, rcond=MIN_PIVOT / 100)[0]
