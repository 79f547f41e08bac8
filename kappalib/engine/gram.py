"""Narrow data: reduce each sample to its correlation matrix, and never look at its rows again."""

import numpy as np

from kappalib.algorithm import SplitFits
from kappalib.engine.interface import Batch
from kappalib.engine.kernels.refits import dependent_columns, initial_estimates, prediction_errors
from kappalib.engine.least_squares import LeastSquares, in_units_of_y
from kappalib.engine.moments import SPLITS_PER_PASS, Moments, MomentSource
from kappalib.engine.objective import Objective
from kappalib.engine.redundancy import copies_by_correlation, to_ignore
from kappalib.engine.solvers import Fits
from kappalib.engine.splits import Splits

BATCH_WORK = 2_000_000  # rough operations in one task: enough to hide the cost of calling it
UNREAD = np.empty(0)  # in place of what a fold selects


class Gram(LeastSquares):
    """The engine for tables with few columns. Several penalties can share one source."""

    def __init__(self, source: MomentSource, objective: Objective, grid: np.ndarray | None) -> None:
        super().__init__(source.data, objective, source.runner)
        self._source = source
        self.max_refits = source.p  # they read the correlations alone
        copies = copies_by_correlation(source.whole.corr[0, :-1, :-1], self.layout)
        self._ignored = to_ignore(copies, objective)
        self._whole = whole = source.whole.without(self._ignored)
        self._trivial = copies | (whole.sd[0, :-1] == 0)  # redundant however few the rows
        self.redundant = self._redundant(whole)[0]
        with_given = whole.corr[0, :-1].take(self.layout.given, axis=1)
        self._prepare(whole, self._initial(whole), with_given, grid)

    def _correlations(self, columns: np.ndarray) -> np.ndarray:
        kept = np.concatenate([columns, [-1]])
        return self._whole.corr[0].take(kept, axis=0).take(kept, axis=1)

    def _fit_all_rows(self, multipliers: np.ndarray, levels: np.ndarray) -> Fits:
        return self._solver.from_correlations(self._whole.corr, multipliers[None], levels[None])

    def _batches(self, n_splits: int, sides: range) -> list[tuple[slice, range]]:
        n, p = self.data.X.shape
        work_per_split = p * (n + 10 * (p + len(self.lambdas)))
        size = SPLITS_PER_PASS if self._source.tall else max(1, BATCH_WORK // work_per_split)
        return [(slice(b, b + size), sides) for b in range(0, n_splits, size)]

    def _fit_batch(self, splits: Splits, sides: range, grid: np.ndarray, validate: bool) -> Batch:
        moments = splits.moments_in(self._source).without(self._ignored)
        are_folds = len(sides) == 1  # whose test rows are not fitted
        # The sides of split b are the samples 2b and 2b + 1.
        fitted = np.arange(sides[0], 2 * len(splits), 2 if are_folds else 1)
        fits = self._solve(moments.of(fitted) if are_folds else moments, grid)
        errors = None
        if validate:
            coef = fits.coef
            if self.layout.has_groups:  # the solver has put each group's columns together
                coef = coef.take(fits.columns.argsort(), axis=2)
            errors = prediction_errors(coef, fitted, moments.mean, moments.sd, moments.corr)
        if are_folds:
            return SplitFits(UNREAD, UNREAD, errors), fits.failures
        n_idle = self.layout.count_idle(self._redundant(moments))
        return SplitFits(fits.selections(self.layout), n_idle, errors), fits.failures

    def _fit_sample(self, weights: np.ndarray) -> tuple[Fits, np.ndarray, np.ndarray]:
        moments = self._source.of_sample(weights).without(self._ignored)
        mean, sd = moments.mean[0], moments.sd[0]
        return in_units_of_y(self._solve(moments, self._falling), mean, sd), mean, sd

    def _solve(self, moments: Moments, grid: np.ndarray) -> Fits:
        objective = self.objective
        multipliers = objective.multipliers(self._initial(moments))
        levels = grid / objective.lambda_per_level(moments.sd[:, -1], moments.n_rows)[:, None]
        return self._solver.from_correlations(moments.corr, multipliers, levels)

    def _redundant(self, moments: Moments) -> np.ndarray:
        order = self.layout.by_precedence
        return dependent_columns(moments.corr, moments.n_distinct, order) | self._trivial

    def _initial(self, moments: Moments) -> np.ndarray:
        if self.objective.adaptive:
            return initial_estimates(moments.corr, moments.n_rows, moments.n_distinct)
        return np.zeros((len(moments.corr), len(self._trivial)))
