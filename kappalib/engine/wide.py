"""Wide data: copy each sample's rows, and form no p x p matrix."""

import numpy as np

from kappalib.engine.data import Data
from kappalib.engine.kernels.refits import initial_estimates
from kappalib.engine.least_squares import Batch, ColumnSummary
from kappalib.engine.objective import Objective
from kappalib.engine.samples import Sample, Sampler
from kappalib.engine.solvers import Fits, Solver
from kappalib.engine.threads import Runner


class Wide:
    """A :class:`~kappalib.engine.least_squares.Source` for tables with more columns than rows."""

    def __init__(self, data: Data, objective: Objective, runner: Runner) -> None:
        self.data = data
        self.objective = objective
        self.solver = Solver(objective, runner.stop)
        self.sampler = Sampler(data)
        self.all_rows = np.ones(len(data.y))
        whole, redundant = self.sampler.all_rows(objective)  # as large as X, so it is not kept
        self.n_idle = objective.layout.idle_units(redundant[None]).sum()
        columns = whole.Z[:-1]
        with_forced = columns @ columns[objective.layout.forced].T
        with_response = columns @ whole.Z[-1]
        initial = self._initial(whole)
        self._summary = ColumnSummary(
            whole.mean, whole.sd, redundant, initial, with_forced, with_response
        )

    def summarise(self) -> ColumnSummary:
        return self._summary

    def correlations(self, columns: np.ndarray) -> np.ndarray:
        Z = Sampler(self.data._replace(X=self.data.X[:, columns])).of(self.all_rows).Z
        return Z @ Z.T

    def fit_all_rows(self, multipliers: np.ndarray, levels: np.ndarray) -> Fits:
        whole = self.sampler.of(self.all_rows, reuse=False)
        return self.solver.from_columns(whole.Z, multipliers, levels)

    def splits_per_batch(self, n_lambdas: int) -> int:
        return 1

    def fit_splits(
        self, splits: np.ndarray, sides: list[int], lambdas: np.ndarray, score: bool
    ) -> Batch:
        (split,) = splits
        parts = [self._fit_side(split[side], split[1 - side], lambdas, score) for side in sides]
        selected, errors, failures = zip(*parts, strict=True)
        n_idle = np.full(len(sides), self.n_idle)
        return Batch(np.array(selected), np.array(errors) if score else None, n_idle, sum(failures))

    def _fit_side(
        self, weights: np.ndarray, test_weights: np.ndarray, lambdas: np.ndarray, score: bool
    ) -> tuple[np.ndarray, np.ndarray | None, int]:
        objective = self.objective
        sample = self.sampler.of(weights)
        levels = lambdas / objective.lambda_per_level(sample.sd[-1], sample.n_rows)
        multipliers = objective.multipliers(self._initial(sample)[None])[0]
        fits = self.solver.from_columns(sample.Z, multipliers, levels)
        errors = self._errors(sample, fits, test_weights) if score else None
        return fits.selections(objective.layout)[0], errors, fits.failures

    def _errors(self, sample: Sample, fits: Fits, weights: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(weights)
        columns = fits.columns
        standardised = sample.standardise(self.data.X[np.ix_(rows, columns)], columns)
        predictions = sample.sd[-1] * fits.coef[0] @ standardised.T
        residuals = self.data.y[rows] - sample.mean[-1] - predictions
        return np.average(residuals**2, axis=1, weights=self.data.weigh(weights)[rows])

    def _initial(self, sample: Sample) -> np.ndarray:
        """Give an adaptive penalty the ridge estimate, solved in the space of the rows."""
        columns = sample.Z[:-1]
        y = sample.Z[-1]
        initial = np.zeros(len(columns))
        if not self.objective.adaptive:
            return initial
        varying = np.flatnonzero(sample.sd[:-1])
        if len(varying) < len(y):  # constant columns apart, the sample is not wide after all
            Z = sample.Z[np.append(varying, -1)]
            corr = (Z @ Z.T)[None]
            sizes = (np.array([sample.n_rows]), np.array([len(y)]))
            initial[varying] = initial_estimates(corr, *sizes)[0]
            return initial
        ridge = len(varying) / sample.n_rows
        return columns @ np.linalg.solve(columns.T @ columns + ridge * np.eye(len(y)), y)
