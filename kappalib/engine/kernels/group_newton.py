"""The group solver's memory, and its Newton direction.

The Hessian of the non-zero groups is G plus the penalty's curvature, which changes with every step.
Factorising it each time would be most of the work. So the factor is kept as groups come and go, and
conjugate gradients make up for what has changed since. That is most for the newest groups, which
are small and come last, so it often pays to factorise only the last rows again.

For a group b with the norm t and the direction u = b / t, that curvature is
(p'(t) / t) (I - uu') + p''(t) uu'. Between calls, the first FACTORED rows of ``factor`` are the
Cholesky factor of M = G + ``factored`` on the listed columns, and a group's columns are adjacent.
M preconditions the iteration as in ``scipy.sparse.linalg.cg``, which a kernel cannot call.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.cholesky import finish_row, remove, solve_lower, solve_upper
from kappalib.engine.kernels.compiling import helper, section, span, subroutine
from kappalib.engine.kernels.pieces import is_convex
from kappalib.engine.kernels.problem import Problem, derivatives, group_norm

LISTED, FACTORED = range(2)  # the counts: of listed columns, and of those that the factor covers
# A group's curvature is ACROSS times the identity, plus RADIAL times UNIT UNIT'.
ACROSS, RADIAL, UNIT = range(3)
LEAST_DAMPING = 1e-10
MAX_CONJUGATE_STEPS = 12


class Workspace(NamedTuple):
    """The solver's memory, which carries its warm start from one lambda to the next."""

    # By column:
    beta: ndarray
    gradient: ndarray  # c - Gb
    # By group:
    listed: ndarray
    violation: ndarray  # of a zero group's optimality condition
    # By position in the list of the non-zero groups' columns, which is in order of entry:
    column: ndarray
    group: ndarray
    descent: ndarray  # the gradient less the penalty's pull
    step: ndarray
    gram_step: ndarray  # G times the step
    curvature: ndarray
    factored: ndarray  # the curvature that the factor holds
    factor: ndarray
    spare: ndarray  # five vectors
    counts: ndarray
    stop: ndarray  # another thread sets stop[0] to interrupt

    @classmethod
    def of_size(cls, size: int, stop: ndarray) -> "Workspace":
        """Make room for ``size`` columns."""
        beta, gradient, violation, descent, step, gram_step = np.zeros((6, size))
        column, group = np.zeros((2, size), np.int64)
        curvature, factored = np.zeros((2, 3, size))
        by_position = (column, group, descent, step, gram_step, curvature, factored)
        room = (np.empty((size, size)), np.zeros((5, size)), np.zeros(2, np.int64))
        return cls(beta, gradient, np.zeros(size, bool), violation, *by_position, *room, stop)


@subroutine
def restart(work: Workspace, problem: Problem, level: float) -> None:
    """Keep the coefficients, and forget all that depends on G or on the columns' order."""
    work.counts[LISTED] = work.counts[FACTORED] = 0
    work.listed[:] = False


@subroutine
def _relist(problem: Problem, work: Workspace) -> None:
    """Take the groups that are now zero off the list, and put the new ones at its end."""
    counts = work.counts
    for a in range(counts[LISTED] - 1, -1, -1):
        if work.beta[work.column[a]] != 0 or group_norm(problem, work.beta, work.group[a]) > 0:
            continue
        work.listed[work.group[a]] = False
        if a < counts[FACTORED]:
            remove(work.factor, counts[FACTORED], a)
            counts[FACTORED] -= 1
        counts[LISTED] -= 1
        for b in range(a, counts[LISTED]):
            work.column[b] = work.column[b + 1]
            work.group[b] = work.group[b + 1]
            for part in range(3):
                work.factored[part, b] = work.factored[part, b + 1]
    for g in range(len(problem.multipliers)):
        if not work.listed[g] and group_norm(problem, work.beta, g) > 0:
            work.listed[g] = True
            for j in range(problem.starts[g], problem.starts[g + 1]):
                work.column[counts[LISTED]] = j
                work.group[counts[LISTED]] = g
                counts[LISTED] += 1


@subroutine
def measure_nonzero(problem: Problem, work: Workspace, level: float) -> float:
    """Set the non-zero groups' descent and curvature, and return their worst violation."""
    _relist(problem, work)
    worst = 0.0
    a = 0  # at the top of the loop, the first position of a group
    while a < work.counts[LISTED]:
        g = work.group[a]
        size = group_norm(problem, work.beta, g)
        slope, bend = derivatives(problem, g, level, size)
        # The penalty bends by p'' along a group's own direction, and by p' / size across it.
        across = slope / size if problem.starts[g + 1] > problem.starts[g] + 1 else bend
        squares = 0.0
        for j in range(problem.starts[g], problem.starts[g + 1]):
            unit = work.beta[j] / size
            work.descent[a] = work.gradient[j] - slope * unit
            work.curvature[ACROSS, a] = across
            work.curvature[RADIAL, a] = bend - across
            work.curvature[UNIT, a] = unit
            squares += work.descent[a] ** 2
            a += 1
        worst = max(worst, squares)
    return math.sqrt(worst)


@subroutine
def _factorise(problem: Problem, work: Workspace, first: int) -> bool:
    """Factorise from a group's first position on, if the Hessian is positive definite."""
    count = work.counts[LISTED]
    row = work.spare[0]
    for b in range(work.counts[FACTORED], count):  # the new columns of the rows that are kept
        for a in span(0, first):
            row[a] = problem.gram[work.column[b], work.column[a]]
        solve_lower(work.factor, first, row)
        for a in span(0, first):
            work.factor[a, b] = row[a]
    work.counts[FACTORED] = first
    curvature = work.curvature
    for a in range(first, count):
        j = work.column[a]
        for b in span(a, count):
            row[b] = problem.gram[j, work.column[b]]
        row[a] += curvature[ACROSS, a]
        for b in range(a, a + problem.starts[work.group[a] + 1] - j):
            row[b] += curvature[RADIAL, a] * curvature[UNIT, a] * curvature[UNIT, b]
        if not finish_row(work.factor, a, count, row):
            return False
        for part in range(3):
            work.factored[part, a] = curvature[part, a]
    work.counts[FACTORED] = count
    return True


@helper
def _first_worth_factorising(problem: Problem, work: Workspace) -> int:
    """Weigh the cost of factorising the last rows against the iterations that it would save."""
    count = work.counts[LISTED]
    if count <= (16 if is_convex(problem.pieces) else 64):  # cheap, and it shows any saddle
        return 0
    first = work.counts[FACTORED]
    best = 0.0
    saving = 0.0
    for a in range(first - 1, -1, -1):
        now = work.curvature[ACROSS, a]
        then = work.factored[ACROSS, a]
        if abs(now - then) > 0.01 + 0.5 * min(abs(now), abs(then)):
            saving += count**2  # about one more iteration
        if work.column[a] == problem.starts[work.group[a]]:
            rows = count - a
            gain = saving - rows**2 * (a / 2 + rows / 6)  # less the multiplications of those rows
            if gain > best:
                best = gain
                first = a
    return first


@subroutine
def _add_curvature(
    work: Workspace, curvature: ndarray, sign: float, vector: ndarray, total: ndarray
) -> None:
    """Add or subtract the product of a curvature with a vector."""
    count = work.counts[LISTED]
    start = 0
    along = 0.0
    for a in range(count):
        total[a] += sign * curvature[ACROSS, a] * vector[a]
        if curvature[RADIAL, a] == 0:
            start = a + 1
            continue
        along += curvature[UNIT, a] * vector[a]
        if a + 1 == count or work.group[a + 1] != work.group[a]:
            for b in range(start, a + 1):
                total[b] += sign * curvature[RADIAL, a] * along * curvature[UNIT, b]
            start = a + 1
            along = 0.0


@subroutine
def _conjugate_gradients(work: Workspace, accuracy: float) -> bool:
    """Solve H step = descent, unless H turns out not to be positive definite.

    G is never read: the factor's matrix M times a direction follows from the residuals, and H
    differs from M in the curvature alone.
    """
    count = work.counts[LISTED]
    residual = work.spare[0]
    solved = work.spare[1]
    direction = work.spare[2]
    times_m = work.spare[3]
    times_h = work.spare[4]
    goal = 0.0
    for a in span(0, count):
        residual[a] = work.descent[a]
        work.step[a] = direction[a] = times_m[a] = 0.0
        goal += (accuracy * residual[a]) ** 2
    last_energy = 1.0
    # At the top of each step, residual = descent - H step, and times_m = M direction.
    for _ in range(MAX_CONJUGATE_STEPS):
        for a in span(0, count):
            solved[a] = residual[a]
        energy = solve_lower(work.factor, count, solved)  # r' M^-1 r
        solve_upper(work.factor, count, solved)
        carry = energy / last_energy
        last_energy = energy
        for a in span(0, count):
            direction[a] = solved[a] + carry * direction[a]
            times_h[a] = times_m[a] = residual[a] + carry * times_m[a]
        _add_curvature(work, work.curvature, 1.0, direction, times_h)
        _add_curvature(work, work.factored, -1.0, direction, times_h)
        bend = 0.0
        for a in span(0, count):
            bend += direction[a] * times_h[a]
        if not bend > 0:  # the quadratic has no minimum along this direction
            return False
        squares = 0.0
        for a in span(0, count):
            work.step[a] += energy / bend * direction[a]
            residual[a] -= energy / bend * times_h[a]
            squares += residual[a] ** 2
        if squares <= goal:
            break
    for a in span(0, count):  # H step = descent - residual, and G is H less the curvature
        work.gram_step[a] = work.descent[a] - residual[a]
    _add_curvature(work, work.curvature, -1.0, work.step, work.gram_step)
    return True


@section
def aim(problem: Problem, work: Workspace) -> bool:
    """Set ``step`` and ``gram_step`` from the descent and the curvature, if that can be done."""
    accuracy = 0.03 if is_convex(problem.pieces) else 1e-3
    first = _first_worth_factorising(problem, work)
    damping = LEAST_DAMPING  # raised until the Hessian is positive definite
    added = 0.0
    while damping < 1e6:
        for a in span(0, work.counts[LISTED]):
            work.curvature[ACROSS, a] += damping - added
        added = damping
        if _factorise(problem, work, first) and _conjugate_gradients(work, accuracy):
            return True
        if first == 0:
            damping = max(4 * damping, 1e-3)
        first = 0
    return False
