"""The binomial, Poisson and Cox losses as the Newton loop sees them.

A loss is minus the mean log-likelihood, up to a constant, over its curvature in the null model.
Like the columns in Z, a residual carries the root of its row's share, so that a gradient is Z r.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.compiling import helper, span, subroutine
from kappalib.engine.kernels.screening import combine

BINOMIAL, POISSON, COX = range(3)


class Rows(NamedTuple):
    """A sample's outcomes, and the state of a fit. Cox's rows run from the latest time."""

    family: int
    curvature: float
    most_gain: float  # in the loss, at which the outcomes count as separated
    y: ndarray  # the class, the count, or whether there was an event
    offset: ndarray  # the null model's linear predictor
    events: ndarray  # Cox: the total share of a time's events, at its last row
    roots: ndarray  # of the rows' shares, which sum to one
    inverse_roots: ndarray
    # The state:
    eta: ndarray
    weight: ndarray  # of the row in the Hessian
    portion: ndarray  # Cox: the row's part in the risk of all the rows up to it


@helper
def _binomial(rows: Rows, residual: ndarray) -> float:
    n = len(rows.y)
    likely = rows.portion  # the probability of the more likely class
    for i in span(0, n):  # alone in its loop, so that the next one vectorises
        rows.weight[i] = math.exp(-abs(rows.eta[i]))
    loss = 0.0
    for i in span(0, n):
        eta = rows.eta[i]
        likely[i] = 1.0 / (1.0 + rows.weight[i])
        unlikely = rows.weight[i] * likely[i]
        loss += rows.roots[i] ** 2 * (max(eta, 0.0) - rows.y[i] * eta)
        residual[i] = rows.roots[i] * (rows.y[i] - (likely[i] if eta > 0 else unlikely))
        rows.weight[i] = unlikely * likely[i]
    product = 1.0  # a run of rows with equal shares needs only one logarithm
    for i in range(n):
        product *= likely[i]
        if i + 1 == n or rows.roots[i + 1] != rows.roots[i] or product < 1e-100:
            loss -= rows.roots[i] ** 2 * math.log(product)
            product = 1.0
    return loss


@helper
def _poisson(rows: Rows, residual: ndarray) -> float:
    loss = 0.0
    for i in span(0, len(rows.y)):
        mean = math.exp(rows.eta[i])
        loss += rows.roots[i] ** 2 * (mean - rows.y[i] * rows.eta[i])
        residual[i] = rows.roots[i] * (rows.y[i] - mean)
        rows.weight[i] = mean
    return loss


@helper
def _cox(rows: Rows, residual: ndarray) -> float:
    loss = 0.0
    top = -math.inf  # risks are relative to the highest so far, so that none overflows or vanishes
    total = 0.0
    for i in span(0, len(rows.y)):
        eta = rows.eta[i]
        share = risk = rows.roots[i] ** 2
        if eta > top:
            total *= math.exp(top - eta)
            top = eta
        else:
            risk *= math.exp(eta - top)
        total += risk
        rows.portion[i] = risk / total
        loss -= share * rows.y[i] * eta
        if rows.events[i] > 0:
            loss += rows.events[i] * (top + math.log(total))
    expected = 0.0  # the events that the fit expects of all the rows up to this one
    for i in range(len(rows.y) - 1, -1, -1):
        expected += rows.events[i]
        own = expected * rows.portion[i]
        expected -= own
        residual[i] = rows.roots[i] * rows.y[i] - own * rows.inverse_roots[i]
        rows.weight[i] = expected * rows.portion[i]
    return loss


@subroutine
def evaluate(rows: Rows, Z: ndarray, columns: ndarray, beta: ndarray, residual: ndarray) -> float:
    """Set the state and the residuals for the coefficients of some columns; return the loss."""
    eta = rows.eta
    combine(Z, columns, beta, eta)
    for i in span(0, len(eta)):
        eta[i] = eta[i] * rows.inverse_roots[i] + rows.offset[i]
    if rows.family == BINOMIAL:
        loss = _binomial(rows, residual)
    elif rows.family == POISSON:
        loss = _poisson(rows, residual)
    else:
        loss = _cox(rows, residual)
    inverse = 1.0 / rows.curvature
    for i in span(0, len(eta)):
        residual[i] *= inverse
    return loss * inverse


@subroutine
def hessian_root(rows: Rows, Z: ndarray, columns: ndarray, block: ndarray) -> None:
    """Fill the first rows of ``block`` with B, where B B' is the Hessian of the last state.

    For Cox this is Welford's update of a risk set's covariance, which keeps the Hessian exact.
    """
    roots = rows.eta  # which is not needed again
    for i in span(0, len(roots)):
        roots[i] = math.sqrt(rows.weight[i] / rows.curvature)
    for a in range(len(columns)):
        j = np.uint64(columns[a])
        if rows.family != COX:
            for i in span(0, len(roots)):
                block[a, i] = roots[i] * Z[j, i]
            continue
        mean = 0.0  # over the rows so far, weighted by their risks
        for i in span(0, len(roots)):
            value = Z[j, i] * rows.inverse_roots[i]
            block[a, i] = roots[i] * (value - mean)
            mean = (1 - rows.portion[i]) * mean + rows.portion[i] * value
