"""Minimise b'Gb / 2 - c'b + a separable, piecewise quadratic penalty, exactly.

Once each coefficient's sign and piece are known, the problem is a linear system. So the solver
keeps a set of *free* variables, whose Hessian is positive definite, and repeats two moves:

1. Take a Newton step in the free variables. If one reaches zero or a knot first, stop there:
   hold it at zero, or move it to the next piece.
2. Free the held variable that breaks its optimality condition most. If the Hessian would no
   longer be positive definite, slide downhill along the flat or concave direction instead.

In a large convex problem, move 2 frees all the violators at once, and move 1 holds again those that
would go the wrong way.

Each move lowers the objective, and the solver stops only where the optimality conditions hold.
The order of the columns matters only in a tie, which the first column wins.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.cholesky import append, remove, solve_lower, solve_upper
from kappalib.engine.kernels.compiling import helper, span, subroutine
from kappalib.engine.kernels.pieces import (
    SLOPE,
    curvature,
    derivative,
    end_of,
    has_ridge,
    is_convex,
    is_smooth,
    piece_at,
)
from kappalib.engine.kernels.problem import FAILED, NOBODY, TOLERANCE, Problem, update_gradient

MANY_FREE = 24  # from here on, updating the gradient for each single entrant is the main cost
# Entrants that come together must be clear cases: in their violation, and in their pivot.
CLEAR_EXCESS = 1e-7
CLEAR_PIVOT = 1e-4


class Workspace(NamedTuple):
    """The solver's memory, which carries its warm start from one lambda to the next."""

    # By variable:
    beta: ndarray
    gradient: ndarray  # c - Gb
    sign: ndarray  # of a free variable, and zero for one that is held
    drift: ndarray  # the gradient's change as lambda falls by one
    # By position in the free set:
    step: ndarray
    variable: ndarray
    piece: ndarray
    factor: ndarray  # of the free variables' Hessian
    n_free: ndarray  # one number
    stop: ndarray  # another thread sets stop[0] to interrupt

    @classmethod
    def of_size(cls, size: int, stop: ndarray) -> "Workspace":
        """Make room for ``size`` variables."""
        beta, gradient, sign, drift, step = np.zeros((5, size))
        variable, piece = np.zeros((2, size), np.uint32)  # unsigned indices are read faster
        by_position = (step, variable, piece, np.empty((size, size)))
        return cls(beta, gradient, sign, drift, *by_position, np.zeros(1, np.int64), stop)


@helper
def _hold(work: Workspace, n_free: int, position: int) -> int:
    """Take a variable out of the free set, and return the new size of that set."""
    work.sign[work.variable[position]] = 0.0
    remove(work.factor, n_free, position)
    for a in range(position, n_free - 1):
        work.variable[a] = work.variable[a + 1]
        work.piece[a] = work.piece[a + 1]
    return n_free - 1


@helper
def _move(
    pieces: ndarray, level: float, work: Workspace, count: int, length: float
) -> tuple[int, float]:
    """Go along the step, at most ``length``; return who met a boundary, if any, and the length."""
    blocker = NOBODY
    boundary = 0.0
    # With no corner at zero, a coefficient may pass through it. A slide must still end there.
    smooth = is_smooth(pieces) and length < math.inf
    for a in range(0 if smooth else count):
        j = work.variable[a]
        speed = work.sign[j] * work.step[a]  # at which the coefficient's size grows
        piece = int(work.piece[a])
        edge = end_of(pieces, piece - 1 if speed < 0 else piece, level)  # the end that it nears
        room = abs(edge - abs(work.beta[j]))
        if room < length * abs(speed):
            blocker = a
            boundary = edge * work.sign[j]
            length = room / abs(speed)
    if length < math.inf:
        for a in span(0, count):
            j = work.variable[a]
            work.beta[j] += length * work.step[a]
            if smooth:
                work.sign[j] = math.copysign(1.0, work.beta[j])
    if blocker != NOBODY:
        work.beta[work.variable[blocker]] = boundary  # exactly, which is what makes true zeros
    return blocker, length


@helper
def _worst_violation(
    problem: Problem, level: float, work: Workspace, tolerance: float
) -> tuple[int, float]:
    """Find the held variable that most wants to move, if any, and its direction."""
    pieces = problem.pieces
    worst = 0.0
    chosen = NOBODY
    direction = 0.0
    for j in range(len(problem.target)):
        if work.sign[j] != 0:
            continue
        gradient = work.gradient[j]
        multiplier = problem.multipliers[j]
        size = abs(work.beta[j])
        if size == 0:
            excess = abs(gradient) - multiplier * level * pieces[0, SLOPE]
            heading = math.copysign(1.0, gradient)
        else:  # it is held away from zero, perhaps on a knot, and may go either way
            heading = math.copysign(1.0, work.beta[j])
            outer = piece_at(pieces, size, level, True)
            inner = piece_at(pieces, size, level, False)
            excess = heading * gradient - derivative(pieces, outer, level, multiplier, size)
            inward = derivative(pieces, inner, level, multiplier, size) - heading * gradient
            if inward > excess:
                excess = inward
                heading = -heading
        if excess > worst + tolerance:  # so that the first of equals wins
            worst = excess
            chosen = j
            direction = heading
    return chosen, direction


@helper
def _try_to_free(
    problem: Problem, level: float, work: Workspace, n_free: int, j: int, piece: int, sign: float
) -> bool:
    """List a variable after the free ones, and add it to the factor if the Hessian allows."""
    work.variable[n_free] = j
    work.piece[n_free] = piece
    work.sign[j] = sign
    for a in span(0, n_free):
        work.step[a] = problem.gram[j, work.variable[a]]
    bend = curvature(problem.pieces, piece, level, problem.multipliers[j])
    return append(work.factor, n_free, work.step, problem.gram[j, j] + bend)


@subroutine
def _free_violators(problem: Problem, level: float, work: Workspace, n_free: int) -> int:
    """Free the zero variables that clearly want to move, and return the new size of the set."""
    for j in range(len(problem.target)):
        limit = problem.multipliers[j] * level * problem.pieces[0, SLOPE]
        if work.beta[j] == 0 and work.sign[j] == 0 and abs(work.gradient[j]) > limit + CLEAR_EXCESS:
            sign = math.copysign(1.0, work.gradient[j])
            freed = _try_to_free(problem, level, work, n_free, j, np.int64(0), sign)
            if freed and work.factor[n_free, n_free] ** 2 < 1 / CLEAR_PIVOT:
                n_free += 1
            else:
                work.sign[j] = 0.0
    return n_free


@subroutine
def _free_again(
    problem: Problem, level: float, work: Workspace, n_free: int, j: int, heading: float
) -> int:
    """Free a variable on the piece that it is heading into, or failing that hold it."""
    beta = work.beta[j]
    piece = piece_at(problem.pieces, abs(beta), level, beta * heading > 0)
    if beta != 0 and _try_to_free(problem, level, work, n_free, j, piece, math.copysign(1.0, beta)):
        return n_free + 1
    work.sign[j] = 0.0
    return n_free


@helper
def _adapt(problem: Problem, level: float, work: Workspace, n_free: int) -> int:
    """Bring the free set up to date with a new lambda, which moves knots and ridge terms."""
    pieces = problem.pieces
    if has_ridge(pieces):  # the whole diagonal changes, so factorise anew
        n_listed = n_free
        # A plain 0 would have Numba compile the helpers twice.
        n_free = np.int64(0)  # type: ignore[assignment]
        for a in range(n_listed):
            j = work.variable[a]
            n_free = _free_again(problem, level, work, n_free, j, work.beta[j])
    elif len(pieces) > 1:
        for a in range(n_free - 1, -1, -1):
            j = work.variable[a]
            start = end_of(pieces, int(work.piece[a]) - 1, level)
            end = end_of(pieces, work.piece[a], level)
            if not start <= abs(work.beta[j]) <= end:  # a knot has passed it
                n_free = _hold(work, n_free, a)
                n_free = _free_again(problem, level, work, n_free, j, work.beta[j])
    return n_free


@helper
def _free_residuals(problem: Problem, level: float, work: Workspace, n_free: int) -> float:
    """Put the errors of the free variables' conditions in ``step``, and return the largest."""
    largest = 0.0
    for a in span(0, n_free):
        j = work.variable[a]
        size = abs(work.beta[j])
        pull = derivative(problem.pieces, work.piece[a], level, problem.multipliers[j], size)
        work.step[a] = work.gradient[j] - work.sign[j] * pull
        largest = max(largest, abs(work.step[a]))
    return largest


@helper
def _aim_newcomer(
    problem: Problem, level: float, work: Workspace, n_free: int, j: int, direction: float
) -> float:
    """Set the step that moves variable j while the free ones stay at their optimum.

    Returns the length to the minimum, which is infinite if the Hessian would not take j in.
    """
    beta = work.beta[j]
    sign = direction if beta == 0 else math.copysign(1.0, beta)
    piece = piece_at(problem.pieces, abs(beta), level, beta * direction > 0)
    length = math.inf
    if _try_to_free(problem, level, work, n_free, j, piece, sign):
        pull = derivative(problem.pieces, piece, level, problem.multipliers[j], abs(beta))
        length = abs(work.gradient[j] - sign * pull) * work.factor[n_free, n_free] ** 2
    solve_upper(work.factor, n_free, work.step)  # _try_to_free has done the lower solve
    for a in span(0, n_free):
        work.step[a] *= -direction
    work.step[n_free] = direction
    return length


@helper
def descend(work: Workspace, problem: Problem, level: float) -> int:
    """Solve at one lambda from a warm start; return the steps taken, or FAILED.

    The gradient must be up to date on entry, and is on return.
    """
    n_free = _adapt(problem, level, work, work.n_free[0])
    size = len(problem.target)
    tolerance = TOLERANCE
    outcome = FAILED
    for steps in range(1000 + 100 * size):
        if work.stop[0]:
            break
        if _free_residuals(problem, level, work, n_free) > tolerance / 4:  # move 1
            solve_lower(work.factor, n_free, work.step)
            solve_upper(work.factor, n_free, work.step)
            length = 1.0
        else:  # move 2
            j, direction = _worst_violation(problem, level, work, tolerance)
            if j == NOBODY:
                outcome = steps
                break
            # Late steps free one variable each, so that rounding cannot cause a cycle.
            if n_free >= MANY_FREE and steps < size and is_convex(problem.pieces):
                n_before = n_free
                n_free = _free_violators(problem, level, work, n_free)
                if n_free > n_before:
                    continue
            length = _aim_newcomer(problem, level, work, n_free, j, direction)
            if length < math.inf:
                n_free += 1

        # In a slide the newcomer moves too, but stays held.
        sliding = length == math.inf
        blocker, length = _move(problem.pieces, level, work, n_free + sliding, length)
        if sliding:
            work.sign[work.variable[n_free]] = 0.0
            if blocker == NOBODY:  # downhill without end: only rounding error can do that
                break
        if blocker != NOBODY and blocker < n_free:
            j = work.variable[blocker]
            heading = work.step[blocker]
            n_free = _hold(work, n_free, blocker)
            if not sliding:  # past a knot, the next Newton step would go on the same way
                n_free = _free_again(problem, level, work, n_free, j, heading)
        if length > 0:
            tolerance = update_gradient(problem, work.beta, work.gradient)
    work.n_free[0] = n_free
    return outcome


@subroutine
def restart(work: Workspace, problem: Problem, level: float) -> None:
    """Keep the coefficients, and forget all that depends on G or on the columns' order."""
    n_free = np.int64(0)  # a plain 0 would have Numba compile the helpers twice
    work.sign[:] = 0.0
    for j in range(len(problem.target)):
        if work.beta[j] != 0:
            n_free = _free_again(problem, level, work, n_free, j, work.beta[j])
    work.n_free[0] = n_free
