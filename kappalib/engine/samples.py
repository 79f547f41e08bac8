"""Standardised copies of samples of the rows, for the engines that work on columns."""

import threading
from typing import NamedTuple

import numpy as np

from kappalib.engine.data import Data
from kappalib.engine.kernels.sums import Table, unit_columns
from kappalib.engine.objective import Objective, divisor
from kappalib.engine.redundancy import copies_by_projection, dependent_rows, to_ignore


class Sample(NamedTuple):
    """Each row of ``Z`` is a column of the sample, centred and of length one; y comes last."""

    Z: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    rows: np.ndarray
    shares: np.ndarray  # the rows' weights, which sum to one
    n_rows: float

    def predict(self, X: np.ndarray, columns: np.ndarray, coef: np.ndarray) -> np.ndarray:
        """Apply standardised coefficients of some columns to any rows, with no intercept."""
        return coef @ ((X[:, columns] - self.mean[columns]) / divisor(self.sd[columns])).T


class Sampler:
    """Draws samples of one table. Every sample has its rows in its family's order."""

    def __init__(self, data: Data) -> None:
        n = len(data.y)
        self._data = data
        self._table = Table.of(data.X, data.y.reshape(n, -1)[:, 0], data.weights)
        self._order = data.family.row_order(data.y)
        self._threads = threading.local()
        self._ignored = np.empty(0, int)

    def all_rows(self, objective: Objective) -> tuple[Sample, np.ndarray]:
        """Give all the rows, and mark the columns that are redundant however few the rows.

        From here on, the copies of other columns look constant.
        """
        whole = self.of(np.ones(len(self._order)), reuse=False)
        copies = copies_by_projection(whole.Z[:-1], objective.layout)
        trivial = copies | (whole.sd[:-1] == 0)
        self._ignored = to_ignore(copies, objective)
        whole.Z[self._ignored] = whole.sd[self._ignored] = 0
        return whole, trivial

    def of(self, weights: np.ndarray, reuse: bool = True) -> Sample:
        """Standardise the rows with positive weights; ``reuse`` overwrites this thread's last."""
        rows = self._order[weights[self._order] > 0]
        shares = self._data.weigh(weights.astype(float))[rows]
        shares /= shares.sum()
        size = self._table.n_columns + 1
        allocate = self._reused_memory if reuse else np.empty
        Z = allocate(size * len(rows)).reshape(size, -1)
        mean, sd = unit_columns(self._table, rows, shares, Z)
        Z[self._ignored] = sd[self._ignored] = 0
        return Sample(Z, mean, sd, rows, shares, weights.sum(dtype=float))

    def _reused_memory(self, size: int) -> np.ndarray:
        if len(getattr(self._threads, "memory", ())) < size:  # new pages cost more than the copying
            self._threads.memory = np.empty(size)
        return self._threads.memory[:size]


def redundant_columns(X: np.ndarray) -> np.ndarray:
    """Mark the redundant columns of a plain array, for selectors that the engine does not fit."""
    n, p = X.shape
    if p == 0:
        return np.zeros(0, bool)
    lasso = Objective("lasso", p)
    whole, trivial = Sampler(Data(X, np.zeros(n))).all_rows(lasso)
    return trivial | dependent_rows(whole.Z[:-1], whole.sd[:-1], lasso.layout)
