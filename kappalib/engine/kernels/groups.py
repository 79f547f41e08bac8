"""Minimise b'Gb / 2 - c'b + a penalty on the Euclidean norm of each group of coefficients.

Proximal steps, one group at a time, give true zeros. Newton steps in the non-zero groups give
precision. A group enters only when it breaks its optimality condition by more than the non-zero
groups do, and the first of equals wins, so an exact copy of a group never enters.

A convex problem has one minimum, so groups enter together and Newton steps follow each other.
Otherwise the order of the moves decides which minimum is found. Then groups enter one at a time,
the worst first, and the two kinds of step take turns.

With the gradient g = c - Gb, the conditions are those of the group lasso (Yuan and Lin, 2006), with
p' in place of lambda: g_k = p'(|b_k|) b_k / |b_k| for a non-zero group k, and |g_k| <= p'(0) for a
zero one. Every accepted move lowers the objective.
"""

import math

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.compiling import kernel, section, span, subroutine
from kappalib.engine.kernels.group_newton import LISTED, Workspace, aim, measure_nonzero
from kappalib.engine.kernels.pieces import is_convex
from kappalib.engine.kernels.problem import (
    FAILED,
    NOBODY,
    TOLERANCE,
    Problem,
    derivatives,
    group_norm,
    penalty_change,
    update_gradient,
)

WHOLE, DROPPED, SHORTENED = range(3)  # how a Newton step ended


@subroutine
def _proximal_step(problem: Problem, work: Workspace, g: int, level: float) -> None:
    """Minimise an upper bound of the objective over one group, and update the whole gradient."""
    first = problem.starts[g]
    last = problem.starts[g + 1]
    bound = 1.0  # Gershgorin's bound on the block's largest eigenvalue
    for j in range(first, last):
        row = 0.0
        for i in span(first, last):
            row += abs(problem.gram[j, i])
        bound = max(bound, row)
    size = group_norm(problem, work.beta, g)
    slope, bend = derivatives(problem, g, level, size)
    # A concave penalty lies below its tangent, so the tangent bounds it; a ridge term is kept.
    ridge = max(bend, 0.0)
    # With u = bound * b + g, the minimum is u's direction times (|u| - slope)+ / (bound + ridge).
    for j in range(first, last):
        work.step[j] = bound * work.beta[j] + work.gradient[j]
    pull = group_norm(problem, work.step, g)
    excess = pull - (slope - ridge * size)
    shrink = excess / (pull * (bound + ridge)) if excess > TOLERANCE / 4 else 0.0
    for j in range(first, last):
        change = shrink * work.step[j] - work.beta[j]
        work.beta[j] = shrink * work.step[j]
        for i in span(0, len(problem.target)):
            work.gradient[i] -= change * problem.gram[j, i]


@subroutine
def _measure_zeros(problem: Problem, work: Workspace, level: float) -> tuple[int, float]:
    """Set the zero groups' violations, and return the worst group with its violation."""
    entrant = NOBODY
    excess = 0.0
    for g in range(len(problem.multipliers)):
        work.violation[g] = 0.0
        if not work.listed[g]:
            slope, _ = derivatives(problem, g, level, 0.0)
            work.violation[g] = group_norm(problem, work.gradient, g) - slope
            if work.violation[g] > excess + TOLERANCE:
                entrant = g
                excess = work.violation[g]
    return entrant, excess


@subroutine
def _enter_together(problem: Problem, work: Workspace, level: float, bar: float) -> None:
    """Move every group whose violation is above a bar, unless it ties with an earlier one."""
    violation = work.violation
    for g in range(len(problem.multipliers)):
        if violation[g] > bar:
            ties = 0
            for earlier in span(0, g):
                ties += abs(violation[earlier] - violation[g]) <= TOLERANCE / 10
            if not ties:
                _proximal_step(problem, work, g, level)


@subroutine
def _try_move(problem: Problem, work: Workspace, level: float, length: float, dropped: int) -> bool:
    """Go along the step and set one group (or NOBODY) to zero, if that lowers the objective.

    Only the listed columns' gradient is updated.
    """
    count = work.counts[LISTED]
    move = work.spare[0]
    gram_move = work.spare[1]
    for a in span(0, count):
        move[a] = length * work.step[a]
        gram_move[a] = length * work.gram_step[a]
    for a in range(count):  # send the dropped group to exactly zero, and correct G times the move
        if work.group[a] == dropped:
            j = work.column[a]
            rest = -work.beta[j] - move[a]
            move[a] = -work.beta[j]
            for b in span(0, count):
                gram_move[b] += rest * problem.gram[j, work.column[b]]
    change = 0.0  # in the objective: m'Gm / 2 - g'm for the move m, plus the penalty's
    gain = 0.0  # in the current group's squared norm
    for a in range(count):
        j = work.column[a]
        g = work.group[a]
        change += move[a] * (gram_move[a] / 2 - work.gradient[j])
        gain += move[a] * (2 * work.beta[j] + move[a])
        if j + 1 == problem.starts[g + 1]:  # the group's last column
            old = group_norm(problem, work.beta, g)
            # The norm's change, in a form that does not cancel when the move is small.
            growth = -old if g == dropped else gain / (old + math.sqrt(max(old**2 + gain, 0.0)))
            change += penalty_change(problem, g, level, old, growth)
            gain = 0.0
    if change < 0:
        for a in span(0, count):
            work.beta[work.column[a]] += move[a]
            work.gradient[work.column[a]] -= gram_move[a]
    return change < 0


@section
def _newton_step(problem: Problem, work: Workspace, level: float) -> int:
    """Take a damped step, ending where a group first turns through zero; say how it ended."""
    if not aim(problem, work):
        return SHORTENED
    length = 1.0
    blocker = np.int64(NOBODY)  # a plain constant would have Numba compile _try_move twice
    along = 0.0  # the current group's coefficients times its step
    squares = 0.0
    for a in range(work.counts[LISTED]):
        j = work.column[a]
        along += work.beta[j] * work.step[a]
        squares += work.beta[j] ** 2
        if j + 1 == problem.starts[work.group[a] + 1]:
            # At the length -|b|^2 / b's, nothing is left of the group along its own direction.
            if squares < -along * length:
                length = -squares / along
                blocker = work.group[a]
            along = squares = 0.0
    ending = WHOLE if blocker == NOBODY else DROPPED
    for _ in range(60):
        if _try_move(problem, work, level, length, blocker):
            break
        length /= 2
        blocker = np.int64(NOBODY)
        ending = SHORTENED
    return ending


@section
def _settle(problem: Problem, work: Workspace, level: float, goal: float) -> bool:
    """Take Newton steps toward a goal for the non-zero groups; say if more may follow at once."""
    convex = is_convex(problem.pieces)
    ending = WHOLE
    for _ in range(20 + work.counts[LISTED] if convex else 1):
        ending = _newton_step(problem, work, level)
        if ending == SHORTENED or work.stop[0]:
            break
        if convex and measure_nonzero(problem, work, level) <= goal:
            break
    return ending == DROPPED or (convex and ending == WHOLE)


@subroutine
def descend(work: Workspace, problem: Problem, level: float) -> int:
    """Solve at one lambda from a warm start; return the steps taken, or FAILED.

    The gradient must be up to date on entry, and is on return.
    """
    convex = is_convex(problem.pieces)
    newton = True
    # At the top of each step the gradient is that of beta, and the objective has never risen.
    for steps in range(2000 + 50 * len(problem.multipliers)):
        residual = measure_nonzero(problem, work, level)
        entrant, excess = _measure_zeros(problem, work, level)
        tolerance = 10 * TOLERANCE
        for j in span(0, len(problem.target)):
            tolerance += 10 * TOLERANCE * abs(work.beta[j])
        # An entrant needs twice the others' error (below), so it gets twice their tolerance.
        if max(residual, excess / 2) <= tolerance:
            return steps
        if work.stop[0]:
            break
        # An entrant's claim is real once the non-zero groups are nearly settled.
        if excess > 2 * residual and (convex or residual <= max(tolerance, excess / 1000)):
            if convex:
                _enter_together(problem, work, level, max(2 * residual, excess / 20))
            else:
                _proximal_step(problem, work, entrant, level)
            newton = True
        elif newton:
            # Precision would be wasted while others may still enter.
            complete = steps > 0 and entrant == NOBODY
            goal = tolerance / 2 if complete else max(tolerance / 2, residual / 10)
            newton = _settle(problem, work, level, goal)
            update_gradient(problem, work.beta, work.gradient)
        else:  # only a proximal step can land on zero from close by
            for g in range(len(problem.multipliers)):
                if work.listed[g]:
                    _proximal_step(problem, work, g, level)
            newton = True
    return FAILED


@kernel
def solve_path(problem: Problem, levels: ndarray, work: Workspace, coef: ndarray) -> int:
    """Fill ``coef``, starting from a new workspace; return the failures."""
    update_gradient(problem, work.beta, work.gradient)
    failures = 0
    for at in range(len(levels)):
        failures += descend(work, problem, levels[at]) == FAILED
        for j in span(0, len(problem.target)):
            coef[at, j] = work.beta[j]
    return failures
