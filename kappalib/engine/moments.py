"""Means, spreads and correlations of samples of rows, accurately and without copying the table."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kappalib.engine.data import Data
from kappalib.engine.kernels.sums import Scratch, Table, pair_moments, standardise, sum_products
from kappalib.engine.threads import Runner

CHUNK_ROWS = 16384
SPLITS_PER_PASS = 5  # over a tall table
NO_SUMS = np.empty((0, 0, 0))  # tells the kernel to sum every sample itself


class Moments(NamedTuple):
    """Means, standard deviations and correlations, by sample, with the response last."""

    mean: np.ndarray
    sd: np.ndarray
    corr: np.ndarray
    n_rows: np.ndarray
    n_distinct: np.ndarray

    def of(self, samples: np.ndarray) -> "Moments":
        """Keep some samples."""
        return Moments(*(part.take(samples, axis=0) for part in self))

    def without(self, columns: np.ndarray) -> "Moments":
        """Make some columns look constant in every sample."""
        if not len(columns):
            return self
        kept = ~np.isin(np.arange(self.sd.shape[1]), columns)
        return self._replace(sd=self.sd * kept, corr=self.corr * np.outer(kept, kept))


class MomentSource:
    """Gives the moments of the whole table, and of both sides of splits.

    Sums of products are taken about a *shift* near the means, so that little cancels. It equals a
    constant column's value exactly.
    """

    def __init__(self, data: Data, runner: Runner) -> None:
        n, self.p = data.X.shape
        self.data = data
        self.runner = runner
        self.table = Table.of(data.X, data.y, data.weights)
        some = slice(None, None, n // 64 + 1)
        block = np.concatenate([data.X[some], data.y[some, None]], axis=1)
        self.shift = block[0] + (block - block[0]).sum(axis=0) / len(block)
        chunk = max(CHUNK_ROWS, 64 * self.p)  # so that the partial sums stay far smaller than X
        self.tall = n >= chunk
        ones = np.ones(n, np.float32)
        starts = range(0, n, chunk)
        tasks = [partial(self._sums, ones[i : i + chunk], self.shift, i) for i in starts]
        first, *others = runner.run(tasks)
        self.total = sum(others, first)
        self.whole = self._of_samples(ones[None], self.total[None])

    def of_splits(self, splits: np.ndarray) -> Moments:
        """Return the moments of all sides, those of split b as samples 2b and 2b + 1."""
        sides = splits.reshape(2 * len(splits), -1)
        return self._of_samples(sides, self._shared_sums(splits[:, 0]))

    def of_sample(self, weights: np.ndarray) -> Moments:
        """Return the moments of the rows with some weights."""
        return self._of_samples(weights[None], NO_SUMS)

    def _of_samples(self, weights: np.ndarray, first: np.ndarray) -> Moments:
        scratch = Scratch.of_size(self.p, self.runner.stop)
        *fields, accurate = pair_moments(
            self.table, weights, self.shift, self.total, first, scratch
        )
        moments = Moments(*fields)
        for s in (~accurate).nonzero()[0]:  # too much cancelled in these
            self._directly(weights[s], moments.mean[s], moments.sd[s], moments.corr[s])
        return moments

    def _shared_sums(self, samples: np.ndarray) -> np.ndarray:
        """Sum several subsets of a tall table in one pass, or else give NO_SUMS.

        Rows that lie in the same subsets form a cell, and each subset is a union of cells.
        """
        if not (self.tall and 2 < len(samples) <= SPLITS_PER_PASS):
            return NO_SUMS
        members = samples > 0
        if (members != samples).any():  # weights other than 0 and 1 do not make subsets
            return NO_SUMS
        # Bit s of a row's cell says whether the row is in subset s.
        bits = 1 << np.arange(len(samples), dtype=np.uint8)
        cell_of_row = (members * bits[:, None]).sum(axis=0, dtype=np.uint8)
        sums = np.zeros((len(samples), *self.total.shape))
        for cell in range(1, 2 ** len(samples)):
            holds_cell = (cell & bits) > 0
            sums[holds_cell] += self._sums((cell_of_row == cell).astype(np.float32), self.shift)
        return sums

    def _sums(self, weights: np.ndarray, shift: np.ndarray, start: int = 0) -> np.ndarray:
        scratch = Scratch.of_size(self.p, self.runner.stop)
        sum_products(self.table, weights, start, shift, scratch, scratch.sums[0])
        return scratch.sums[0]

    def _directly(self, weights: np.ndarray, *moments: np.ndarray) -> None:
        """Fill in one sample's moments, shifting by one of its own rows."""
        row = weights.argmax()
        shift = np.append(self.data.X[row], self.data.y[row])
        sums = self._sums(weights, shift)
        if standardise(sums, sums, shift, *moments):
            return
        # That row was an outlier. The sample's mean is the best shift there is, so the last
        # attempt is measured against a reference of zero, which it cannot fail.
        ones = self.p + 1  # where the sums hold the products with the column of ones
        shift += sums[:ones, ones] / sums[ones, ones]
        sums = self._sums(weights, shift)
        standardise(sums, np.zeros_like(sums), shift, *moments)
