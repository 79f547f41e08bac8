"""Narrow data: reduce each sample to its correlation matrix, and never look at its rows again."""

import numpy as np

from kappalib.engine.data import Data
from kappalib.engine.kernels.refits import dependent_columns, initial_estimates, prediction_errors
from kappalib.engine.least_squares import Batch, ColumnSummary
from kappalib.engine.moments import SPLITS_PER_PASS, Moments, MomentSource
from kappalib.engine.objective import Objective
from kappalib.engine.redundancy import copies_by_correlation, to_ignore
from kappalib.engine.solvers import Fits, Solver
from kappalib.engine.threads import Runner

BATCH_WORK = 2_000_000  # rough operations in one task: enough to hide the cost of calling it


class Gram:
    """A :class:`~kappalib.engine.least_squares.Source` for tables with few columns."""

    def __init__(self, data: Data, objective: Objective, runner: Runner) -> None:
        self.n, self.p = data.X.shape
        self.objective = objective
        self.solver = Solver(objective, runner.stop)
        self.moments = MomentSource(data, runner)
        whole = self.moments.whole
        self.copies = copies_by_correlation(whole.corr[0, :-1, :-1], objective.layout)
        self.ignored = to_ignore(self.copies, objective)
        whole.blank(self.ignored)
        self.trivial = self.copies | (whole.sd[0, :-1] == 0)  # redundant however few the rows

    def summarise(self) -> ColumnSummary:
        whole = self.moments.whole
        initial = self._initial(whole)[0]
        redundant = self._redundant(whole)[0]
        mean, sd, corr = whole.mean[0], whole.sd[0], whole.corr[0]
        forced = self.objective.layout.forced
        return ColumnSummary(mean, sd, redundant, initial, corr[:-1, forced], corr[:-1, -1])

    def correlations(self, columns: np.ndarray) -> np.ndarray:
        kept = np.append(columns, -1)
        return self.moments.whole.corr[0].take(kept, axis=0).take(kept, axis=1)

    def fit_all_rows(self, multipliers: np.ndarray, levels: np.ndarray) -> Fits:
        corr = self.moments.whole.corr
        return self.solver.from_correlations(corr, multipliers[None], levels[None])

    def splits_per_batch(self, n_lambdas: int) -> int:
        if self.moments.tall:
            return SPLITS_PER_PASS
        work_per_split = self.p * (self.n + 10 * (self.p + n_lambdas))
        return max(1, BATCH_WORK // work_per_split)

    def fit_splits(
        self, splits: np.ndarray, sides: list[int], lambdas: np.ndarray, score: bool
    ) -> Batch:
        objective = self.objective
        moments = self.moments.of_splits(splits)
        moments.blank(self.ignored)
        fitted = slice(sides[0], None, 3 - len(sides))
        own = moments.of(fitted)
        idle = objective.layout.idle_units(self._redundant(own))
        multipliers = objective.multipliers(self._initial(own))
        levels = lambdas / objective.lambda_per_level(own.sd[:, -1], own.n_rows)[:, None]
        fits = self.solver.from_correlations(own.corr, multipliers, levels)
        errors = None
        if score:  # the solver has put each group's columns together
            parts = moments.of_columns(fits.columns) if objective.layout.has_groups else moments[:3]
            errors = prediction_errors(fits.coef, np.arange(2 * len(splits))[fitted].copy(), *parts)
        return Batch(fits.selections(objective.layout), errors, idle.sum(axis=1), fits.failures)

    def _redundant(self, moments: Moments) -> np.ndarray:
        order = self.objective.layout.by_precedence
        return dependent_columns(moments.corr, moments.n_distinct, order) | self.trivial

    def _initial(self, moments: Moments) -> np.ndarray:
        if self.objective.adaptive:
            return initial_estimates(moments.corr, moments.n_rows, moments.n_distinct)
        return np.zeros((len(moments.corr), self.p))
