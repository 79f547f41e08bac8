"""Means, spreads and correlations of weighted samples of rows, without copying the table.

The response is the last column of every result. A constant column gets a spread of zero,
and zeros in the correlation matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.compiling import allocating, kernel, span, subroutine

BLOCK_ROWS = 256
# A spread below this fraction of the mean is rounding error: the column is constant.
CONSTANT = 1e-15
# A sum of squares that subtraction shrinks below this fraction is computed again directly.
CANCELLATION = 1e-3


class Table(NamedTuple):
    """X as a flat read-only view, so that one compiled kernel serves every memory layout."""

    values: ndarray
    n_columns: int
    row_step: int
    column_step: int
    y: ndarray
    row_weights: ndarray  # the user's, which multiply those of every sample; empty if all are 1

    @classmethod
    def of(cls, X: ndarray, y: ndarray, row_weights: ndarray | None) -> "Table":
        """Wrap X, which is copied only if it is not contiguous."""
        n, p = X.shape
        by_column = X.flags.f_contiguous
        values = X.ravel("F" if by_column else "C").view()
        values.flags.writeable = False
        row_step, column_step = (1, n) if by_column else (p, 1)
        weights = np.empty(0) if row_weights is None else row_weights
        return cls(values, p, row_step, column_step, np.array(y), weights)


class Scratch(NamedTuple):
    """Memory for the sums. A block's rows are the columns of X, y, ones, and zero padding."""

    block: ndarray
    rows: ndarray
    sums: ndarray
    stop: ndarray  # another thread sets stop[0] to interrupt

    @classmethod
    def of_size(cls, p: int, stop: ndarray) -> "Scratch":
        """Make room for p predictors."""
        padded = (p + 5) // 4 * 4  # p + 2, rounded up to whole tiles
        return cls(
            np.zeros((padded, BLOCK_ROWS + 8)),  # the 8 keeps rows off the same cache sets
            np.empty(BLOCK_ROWS + 1, np.uint64),
            np.zeros((2, padded, padded)),
            stop,
        )


@subroutine
def add_products(block: ndarray, count: int, first: int, sums: ndarray) -> None:
    """Add the upper triangle of block block' from column ``first`` on, in tiles of 4 x 4."""
    for i in range(0, len(block), 4):
        a, b, c, d = block[i], block[i + 1], block[i + 2], block[i + 3]
        for j in range(max(i, first), len(block), 4):
            e, f, g, h = block[j], block[j + 1], block[j + 2], block[j + 3]
            ae = af = ag = ah = be = bf = bg = bh = ce = cf = cg = ch = de = df = dg = dh = 0.0
            for r in span(0, count):
                ae += a[r] * e[r]
                af += a[r] * f[r]
                ag += a[r] * g[r]
                ah += a[r] * h[r]
                be += b[r] * e[r]
                bf += b[r] * f[r]
                bg += b[r] * g[r]
                bh += b[r] * h[r]
                ce += c[r] * e[r]
                cf += c[r] * f[r]
                cg += c[r] * g[r]
                ch += c[r] * h[r]
                de += d[r] * e[r]
                df += d[r] * f[r]
                dg += d[r] * g[r]
                dh += d[r] * h[r]
            tile = (ae, af, ag, ah, be, bf, bg, bh, ce, cf, cg, ch, de, df, dg, dh)
            for k in range(16):
                sums[i + k // 4, j + k % 4] += tile[k]


@kernel
def sum_products(
    table: Table, weights: ndarray, start: int, shift: ndarray, scratch: Scratch, sums: ndarray
) -> None:
    """Fill ``sums`` with the weighted products of (X - shift, y - shift, 1).

    ``weights`` belongs to the rows from ``start`` on.
    """
    block = scratch.block
    rows = scratch.rows
    p = len(shift) - 1
    sums[:] = 0.0
    at = 0
    while at < len(weights) and not scratch.stop[0]:
        # ``sums`` holds the rows before ``at``.
        count = 0
        # List the next rows of the sample. A row of weight zero is overwritten, not branched on.
        while at < len(weights) and count < BLOCK_ROWS:
            rows[count] = at
            count += weights[at] > 0
            at += 1
        for r in span(0, count):
            row = np.int64(rows[r])
            weight = np.float64(weights[row])
            if len(table.row_weights):
                weight *= table.row_weights[start + row]
            block[p + 1, r] = math.sqrt(weight)
            block[p, r] = block[p + 1, r] * (table.y[start + row] - shift[p])
            rows[r] = (start + row) * table.row_step  # from here on, its offset in a column
        for j in range(p):
            column = table.values[j * table.column_step :]
            centre = shift[j]
            for r in span(0, count):
                block[j, r] = block[p + 1, r] * (column[rows[r]] - centre)
        padded = (count + 7) // 8 * 8  # whole vectors
        block[: p + 2, count:padded] = 0.0
        add_products(block, padded, np.int64(0), sums)


@kernel
def standardise(
    sums: ndarray, reference: ndarray, shift: ndarray, mean: ndarray, sd: ndarray, corr: ndarray
) -> bool:
    """Turn sums into moments, unless too much of ``reference`` cancels on the way."""
    q = len(shift)  # the position of the column of ones
    count = sums[q, q]
    inverse_sd = sd  # a kernel cannot allocate, so the inverses borrow this memory
    for j in range(q):
        squares = max(sums[j, j] - sums[j, q] ** 2 / count, 0.0)
        if squares < CANCELLATION * reference[j, j]:
            return False
        mean[j] = sums[j, q] / count
        spread = math.sqrt(squares / count)
        varies = spread > CONSTANT * abs(shift[j] + mean[j])
        inverse_sd[j] = 1.0 / spread if varies else 0.0
    for i in range(q):
        # Rows before i are complete, and the matrix is symmetric. ``mean`` still lacks the shift.
        share = inverse_sd[i] / count
        centre = sums[i, q]
        for j in span(i, q):
            about_the_means = sums[i, j] - centre * mean[j]
            corr[i, j] = about_the_means * share * inverse_sd[j]
        for j in span(0, i):
            corr[i, j] = corr[j, i]
    for j in range(q):
        mean[j] += shift[j]
        sd[j] = 1.0 / inverse_sd[j] if inverse_sd[j] > 0 else 0.0
    return True


@allocating
def pair_moments(
    table: Table, weights: ndarray, shift: ndarray, total: ndarray, first: ndarray, scratch: Scratch
) -> tuple[ndarray, ...]:
    """Give the fields of ``Moments``, and which samples are accurate.

    Samples 2b and 2b + 1 are the sides of split b. Where they do not overlap, the second is the
    total less the first and the unused rows. ``first`` is empty, or holds the first sides' sums.
    """
    n_samples, n = weights.shape
    mean = np.empty((n_samples, len(shift)))
    sd = np.empty((n_samples, len(shift)))
    corr = np.empty((n_samples, len(shift), len(shift)))
    accurate = np.empty(n_samples, np.bool_)
    n_rows = np.empty(n_samples)
    n_distinct = np.empty(n_samples, np.int64)
    rest = np.empty(n, np.float32)  # the weights that neither side has
    sums = scratch.sums[0]
    unused = scratch.sums[1]
    start = np.int64(0)  # a plain 0 would have Numba compile sum_products twice
    for s in range(n_samples):
        # If s is a second side, ``sums`` still holds the first side's.
        size = 0.0
        distinct = n_shared = n_unused = 0
        for i in span(0, n):
            size += weights[s, i]
            distinct += weights[s, i] > 0
            rest[i] = np.float32(1) - weights[max(s - 1, 0), i] - weights[s, i]
            n_shared += rest[i] < 0
            n_unused += rest[i] > 0
        n_rows[s] = size
        n_distinct[s] = distinct
        reference = sums
        is_second = s % 2 == 1
        if is_second and n_shared == 0 and 4 * n_unused < n:
            if n_unused:
                sum_products(table, rest, start, shift, scratch, unused)
            for i in range(len(sums)):
                for j in span(i, len(sums)):
                    sums[i, j] = total[i, j] - sums[i, j] - (unused[i, j] if n_unused else 0.0)
            reference = total
        elif not is_second and len(first):
            sums = reference = first[s // 2]  # which the second side overwrites
        else:
            sum_products(table, weights[s], start, shift, scratch, sums)
        accurate[s] = standardise(sums, reference, shift, mean[s], sd[s], corr[s])
    return mean, sd, corr, n_rows, n_distinct, accurate


@allocating
def unit_columns(table: Table, rows: ndarray, shares: ndarray, Z: ndarray) -> tuple[ndarray, ...]:
    """Copy the sample's columns, then y, into the rows of Z, centred and of length one.

    ``shares`` are the rows' weights, which sum to one. Returns the means and the spreads.
    """
    p = len(Z) - 1
    roots = np.sqrt(shares)
    means = np.empty(p + 1)
    spreads = np.empty(p + 1)
    for j in range(p + 1):
        if j < p:
            for r in span(0, len(rows)):
                Z[j, r] = table.values[np.uint64(rows[r] * table.row_step + j * table.column_step)]
        else:
            for r in span(0, len(rows)):
                Z[j, r] = table.y[rows[r]]
        first = Z[j, 0]  # taken off first, so that a constant column gives exact zeros
        mean = 0.0
        squares = 0.0
        for r in span(0, len(rows)):
            Z[j, r] -= first
        for r in span(0, len(rows)):
            mean += shares[r] * Z[j, r]
        for r in span(0, len(rows)):
            Z[j, r] = roots[r] * (Z[j, r] - mean)
            squares += Z[j, r] * Z[j, r]
        spread = math.sqrt(squares)
        constant = spread <= CONSTANT * abs(first + mean)
        inverse = 0.0 if constant else 1.0 / spread
        for r in span(0, len(rows)):
            Z[j, r] *= inverse
        means[j] = first + mean
        spreads[j] = 0.0 if constant else spread
    return means, spreads
