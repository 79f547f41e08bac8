"""Columns that add nothing to the others: constants, copies and linear combinations.

A fit never needs them. If kappa counted them, the full model would look like a sparse one on which
the halves agree perfectly.
"""

import numpy as np
from scipy.sparse import csr_array

from kappalib.engine.kernels.refits import CLEARLY_WIDE, dependent_columns
from kappalib.engine.layout import Layout
from kappalib.engine.objective import Objective, divisor

COPY = 1 - 1e-12  # a correlation


def copies_by_correlation(corr: np.ndarray, layout: Layout) -> np.ndarray:
    """Mark the columns that repeat a forced or an earlier one, up to a shift and a scale."""
    alike = abs(corr) > COPY
    if np.count_nonzero(alike) == np.count_nonzero(alike.diagonal()):
        return np.zeros(len(corr), bool)
    comes_first = layout.precedence[:, None] < layout.precedence
    return np.count_nonzero(alike & comes_first, axis=0) > 0


def copies_by_projection(columns: np.ndarray, layout: Layout) -> np.ndarray:
    """Do the same from standardised columns, one in each row, without comparing all pairs."""
    # Copies have the same projection on any direction, so sorting makes them neighbours.
    keys = abs(columns @ np.cos(np.arange(columns.shape[1]) ** 2))
    order = np.argsort(keys)
    close = np.flatnonzero(np.diff(keys[order]) < 1e-6)
    follows = np.zeros(len(order), bool)  # does this column repeat the one sorted before it?
    products = np.einsum("ij,ij->i", columns[order[close]], columns[order[close + 1]])
    follows[close + 1] = abs(products) > COPY
    family = np.empty(len(order), int)
    family[order] = np.cumsum(~follows)
    first = np.full(len(order) + 1, len(order))
    np.minimum.at(first, family, layout.precedence)
    return layout.precedence > first[family]


def tied_columns(X: np.ndarray, redundant: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """List the columns of which some of the redundant ones are copies or combinations."""
    n, p = X.shape
    columns = columns[np.ptp(X[:, columns], axis=0) > 0]
    if n > 10 * p:  # random averages of the rows have the same ties, and cost one pass
        rows = np.arange(n)
        weights = csr_array((np.random.default_rng(0).random(n), (rows % (10 * p), rows)))
        X = weights @ X / weights.sum(axis=1)[:, None]
    Z = (X - X.mean(axis=0)) / divisor(X.std(axis=0) * len(X) ** 0.5)
    others = Z[:, ~redundant]
    correlations = others.T @ Z[:, columns]
    is_tied = abs(correlations) > COPY
    if others.shape[1] < len(X):  # in a wider table, only copies count as redundant
        is_tied = abs(np.linalg.lstsq(others.T @ others, correlations)[0]) > 1e-4
    return np.flatnonzero(~redundant)[is_tied.any(axis=1)]


def to_ignore(copies: np.ndarray, objective: Objective) -> np.ndarray:
    """List the copies that can be treated as constants, which changes no other column's fit.

    A ridge term shares a coefficient among copies, and a group's norm depends on all its columns.
    """
    return (copies & objective.layout.is_lone_unit & (not objective.has_ridge)).nonzero()[0]


def dependent_rows(Z: np.ndarray, sd: np.ndarray, layout: Layout) -> np.ndarray:
    """Mark the standardised columns, one in each row of Z, that combine those before them."""
    if np.count_nonzero(sd) >= Z.shape[1] + CLEARLY_WIDE:  # which spares the p x p matrix
        return np.zeros(len(Z), bool)
    return dependent_columns((Z @ Z.T)[None], np.array([Z.shape[1]]), layout.by_precedence)[0]
