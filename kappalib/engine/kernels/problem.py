"""What both solvers minimise: b'Gb / 2 - c'b, plus a penalty on each group of coefficients."""

import math
from typing import NamedTuple

from numpy import ndarray, uint64

from kappalib.engine.kernels.compiling import helper, span, subroutine
from kappalib.engine.kernels.pieces import curvature, derivative, end_of, piece_at

# Allowed error in the optimality conditions, times 1 + |b|_1, on standardised data.
TOLERANCE = 1e-11
NOBODY = -1  # in place of a variable, a group or a position
FAILED = -1  # in place of a number of steps


class Problem(NamedTuple):
    """G, c, the groups, and the penalty.

    The columns of group g are ``starts[g]:starts[g + 1]``, and it is penalised at lambda times the
    square root of their number. The active-set solver takes every column for a group.
    """

    gram: ndarray
    target: ndarray
    starts: ndarray
    multipliers: ndarray  # of each group's penalty
    pieces: ndarray


@helper
def update_gradient(problem: Problem, beta: ndarray, gradient: ndarray) -> float:
    """Compute c - Gb afresh, so that no error builds up, and return the tolerance."""
    gram = problem.gram
    size = len(problem.target)
    norm = 0.0
    for j in span(0, size):
        gradient[j] = problem.target[j]
    waiting = NOBODY  # rows go in pairs, which halves the passes over the gradient
    for i in range(size):
        if beta[i] == 0:
            continue
        norm += abs(beta[i])
        if waiting == NOBODY:
            waiting = i
            continue
        first = beta[waiting]
        second = beta[i]
        for j in span(0, size):
            gradient[j] -= first * gram[uint64(waiting), j] + second * gram[uint64(i), j]
        waiting = NOBODY
    if waiting != NOBODY:
        first = beta[waiting]
        for j in span(0, size):
            gradient[j] -= first * gram[uint64(waiting), j]
    return TOLERANCE * (1.0 + norm)


@helper
def group_norm(problem: Problem, vector: ndarray, g: int) -> float:
    """Give the length of one group's part of a vector."""
    squares = 0.0
    for j in span(problem.starts[g], problem.starts[g + 1]):
        squares += vector[j] * vector[j]
    return math.sqrt(squares)


@helper
def _group_level(problem: Problem, g: int, level: float) -> float:
    """Give the level at which one group is penalised."""
    return level * math.sqrt(problem.starts[g + 1] - problem.starts[g])


@helper
def derivatives(problem: Problem, g: int, level: float, size: float) -> tuple[float, float]:
    """Give p' and p'' for one group, at a norm of ``size``."""
    level = _group_level(problem, g, level)
    piece = piece_at(problem.pieces, size, level, True)
    slope = derivative(problem.pieces, piece, level, problem.multipliers[g], size)
    return slope, curvature(problem.pieces, piece, level, problem.multipliers[g])


@subroutine
def penalty_change(problem: Problem, g: int, level: float, old: float, growth: float) -> float:
    """Integrate p' from ``old`` over ``growth``; a difference of values would lose small steps."""
    pieces = problem.pieces
    change = 0.0
    level = _group_level(problem, g, level)
    for piece in range(len(pieces)):
        low = max(min(growth, 0.0), end_of(pieces, piece - 1, level) - old)
        high = min(max(growth, 0.0), end_of(pieces, piece, level) - old)
        if high > low:
            middle = old + (low + high) / 2
            slope = derivative(pieces, piece, level, problem.multipliers[g], middle)
            change += (high - low) * slope
    return change if growth > 0 else -change
