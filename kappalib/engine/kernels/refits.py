"""Unpenalised fits and squared errors, from correlation matrices with the response last."""

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.cholesky import append, solve_lower, solve_upper
from kappalib.engine.kernels.compiling import allocating, helper, span

# Taken off the diagonal, so that rounding cannot make a dependent column look independent.
DEPENDENCE_MARGIN = 1e-10
# A ridge so slight that it only picks the shortest of the least-squares solutions.
SLIGHT_RIDGE = 1e-8
# With this many more varying columns than rows, a sample's rank is taken to be set by its rows.
CLEARLY_WIDE = 32


@helper
def _count_varying(gram: ndarray, p: int) -> int:
    count = 0
    for j in range(p):
        count += gram[j, j] > 0
    return count


@allocating
def dependent_columns(correlations: ndarray, n_distinct: ndarray, order: ndarray) -> ndarray:
    """Mark in each sample the columns that are constant, or combine those before them in ``order``.

    A sample whose rank is limited by its ``n_distinct`` rows gets no marks: there every column
    depends on the others, and none is to blame.
    """
    p = len(order)
    dependent = np.empty((len(correlations), p), np.bool_)
    factor = np.empty((p, p))
    column = np.empty(p)
    kept = np.empty(p, np.int64)
    for s in range(len(correlations)):
        gram = correlations[s]
        is_wide = _count_varying(gram, p) >= n_distinct[s] + CLEARLY_WIDE
        rank = np.int64(0)  # a plain 0 would have Numba compile the helpers twice
        for j in order[: 0 if is_wide else p]:
            for a in span(0, rank):
                column[a] = gram[j, kept[a]]
            kept[rank] = j
            dependent[s, j] = not append(factor, rank, column, gram[j, j] - DEPENDENCE_MARGIN)
            rank += not dependent[s, j]
        if is_wide or rank >= n_distinct[s] - 1:
            dependent[s] = False
    return dependent


@helper
def _factorise(gram: ndarray, ridge: float, factor: ndarray, column: ndarray) -> bool:
    for j in range(len(column)):
        for i in span(0, j):
            column[i] = gram[j, i]
        # A constant column gets a 1 on the diagonal too, which makes its estimate zero.
        if not append(factor, j, column, 1.0 + ridge):
            return False
    return True


@allocating
def initial_estimates(correlations: ndarray, n_rows: ndarray, n_distinct: ndarray) -> ndarray:
    """Fit each sample by least squares or, where the rows are too few, by ridge at p / m."""
    p = correlations.shape[1] - 1
    coef = np.empty((len(correlations), p))
    factor = np.empty((p, p))
    for s in range(len(correlations)):
        gram = correlations[s]
        estimate = coef[s]
        n_varying = _count_varying(gram, p)
        if n_varying >= n_distinct[s]:
            _factorise(gram, n_varying / n_rows[s], factor, estimate)
        elif not _factorise(gram, 0.0, factor, estimate):
            _factorise(gram, SLIGHT_RIDGE, factor, estimate)
        for j in range(p):
            estimate[j] = gram[p, j]
        solve_lower(factor, p, estimate)
        solve_upper(factor, p, estimate)
    return coef


@allocating
def prediction_errors(
    coef: ndarray, fitted_on: ndarray, mean: ndarray, sd: ndarray, correlations: ndarray
) -> ndarray:
    """Give the mean squared error of each sample's standardised fits on its split's other side."""
    n_samples, n_levels, p = coef.shape
    errors = np.empty((n_samples, n_levels))
    to_spread = np.empty(p)  # turns a coefficient into its term's spread in the test sample
    to_offset = np.empty(p)  # and into its term's mean there
    terms = np.empty(p)
    for s in range(n_samples):
        own = fitted_on[s]
        other = own ^ 1  # the sides of split b are the samples 2b and 2b + 1
        gram = correlations[other]
        for j in range(p):
            unit = sd[own, p] / sd[own, j] if sd[own, j] > 0 else 0.0
            to_spread[j] = unit * sd[other, j]
            to_offset[j] = unit * (mean[other, j] - mean[own, j])
        # The error is the residuals' variance plus their squared mean.
        for at in range(n_levels):
            bias = mean[other, p] - mean[own, p]
            variance = sd[other, p] ** 2
            for j in span(0, p):
                terms[j] = coef[s, at, j] * to_spread[j]
                bias -= coef[s, at, j] * to_offset[j]
            for j in span(0, p):
                if terms[j] != 0:
                    product = -2 * sd[other, p] * gram[p, j]
                    for i in span(0, p):
                        product += gram[j, i] * terms[i]
                    variance += terms[j] * product
            errors[s, at] = variance + bias * bias
    return errors


@allocating
def unexplained_shares(gram: ndarray, supports: ndarray) -> ndarray:
    """Give 1 - R^2 of least squares on the columns in each row of ``supports``.

    Neighbours on a path differ little, so each refit starts from the last one's factor.
    """
    p = supports.shape[1]
    shares = np.empty(len(supports))
    factor = np.empty((p, p))
    column = np.empty(p)
    wanted = np.empty(p, np.bool_)
    kept = np.empty(p + 1, np.int64)
    size = np.int64(0)
    for at in range(len(supports)):
        for j in range(p):
            wanted[j] = supports[at, j]
        for a in range(size):  # the factor still holds up to the first column that left
            if not wanted[kept[a]]:
                size = np.int64(a)
                break
            wanted[kept[a]] = False
        for j in range(p):
            if wanted[j]:
                for a in range(size):
                    column[a] = gram[j, kept[a]]
                kept[size] = j
                size += append(factor, size, column, gram[j, j])  # unless it adds nothing new
        for a in range(size):
            column[a] = gram[p, kept[a]]
        shares[at] = 1.0 - solve_lower(factor, size, column)
    return shares
