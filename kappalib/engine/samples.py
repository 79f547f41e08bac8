"""Standardised copies of samples of the rows, for the engines that work on columns."""

import threading
from typing import NamedTuple

import numpy as np

from kappalib.engine.data import Data
from kappalib.engine.kernels.sums import Table, unit_columns
from kappalib.engine.objective import Objective
from kappalib.engine.redundancy import copies_by_projection, to_ignore


class Sample(NamedTuple):
    """Each row of ``Z`` is a column of the sample, centred and of length one; y comes last."""

    Z: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    rows: np.ndarray
    shares: np.ndarray  # the rows' weights, which sum to one
    n_rows: float

    def standardise(self, X: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Put some columns of other rows, which X holds alone, in this sample's units."""
        return (X - self.mean[columns]) / self.spreads(columns)

    def spreads(self, columns: np.ndarray) -> np.ndarray:
        """Give the standard deviations of some columns, with 1 for those that are constant."""
        return np.where(self.sd[columns] > 0, self.sd[columns], 1)


class Sampler:
    """Draws samples of one table, in which the copies of other columns look constant.

    Every sample has its rows in the given ``order``.
    """

    def __init__(self, data: Data, objective: Objective, order: np.ndarray | None = None) -> None:
        n = len(data.y)
        self._data = data
        self._table = Table.of(data.X, data.y.reshape(n, -1)[:, 0], data.weights)
        self._order = np.arange(n) if order is None else order
        self._threads = threading.local()
        self.whole = self._copy(np.ones(n), self._new_memory())
        copies = copies_by_projection(self.whole.Z[:-1], objective.layout)
        self.trivial = copies | (self.whole.sd[:-1] == 0)  # redundant however few the rows
        self._ignored = to_ignore(copies, objective)
        self._blank(self.whole)

    def of(self, weights: np.ndarray) -> Sample:
        """Standardise the rows with positive weights, over this thread's previous sample."""
        if not hasattr(self._threads, "memory"):  # new pages would cost more than the copying
            self._threads.memory = self._new_memory()
        sample = self._copy(weights, self._threads.memory)
        self._blank(sample)
        return sample

    def _new_memory(self) -> np.ndarray:
        return np.empty((self._table.n_columns + 1) * len(self._order))

    def _copy(self, weights: np.ndarray, memory: np.ndarray) -> Sample:
        rows = self._order[weights[self._order] > 0]
        shares = self._data.weigh(weights.astype(float))[rows]
        shares /= shares.sum()
        size = self._table.n_columns + 1
        Z = memory[: size * len(rows)].reshape(size, -1)
        mean, sd = np.empty((2, size))
        unit_columns(self._table, rows, shares, np.sqrt(shares), Z, mean, sd)
        return Sample(Z, mean, sd, rows, shares, weights.sum(dtype=float))

    def _blank(self, sample: Sample) -> None:
        if len(self._ignored):
            sample.Z[self._ignored] = 0
            sample.sd[self._ignored] = 0
