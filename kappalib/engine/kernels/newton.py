"""Proximal Newton: minimise a smooth loss plus the penalty, by solving quadratics exactly.

Each quadratic has the loss's gradient, and the Hessian of a recent point. Its solution meets the
optimality conditions under the gradient that it predicts. So where the true gradient agrees with
that prediction, the conditions hold for the loss too.

With g the loss's downhill gradient at b, and H that Hessian, the solver gets G = H and c = g + Hb.
That is the proximal Newton method of Lee, Sun and Saunders (2014). A step that raises the
objective is taken back, and tried again with a damped H, so the objective never rises.

A new H costs as much as many steps with an old one. So a convex problem, whose solution does not
depend on the way there, keeps H for as long as that pays, and only extends it for new columns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels import screening
from kappalib.engine.kernels.any_solver import Workspace, descend, restart
from kappalib.engine.kernels.compiling import helper, kernel, section, span, subroutine
from kappalib.engine.kernels.likelihoods import Rows, evaluate, hessian_root
from kappalib.engine.kernels.pieces import SLOPE, has_ridge, is_convex, is_smooth
from kappalib.engine.kernels.problem import FAILED, Problem, group_norm, penalty_change
from kappalib.engine.kernels.screening import OUT_OF_ROOM, Design, Screen, dot, working_problem
from kappalib.engine.kernels.sums import add_products

GRADIENT_TOLERANCE = 1e-9
MAX_ITERATIONS = 2000  # a concave penalty on the verge of separation can need several hundred
MAX_DAMPING = 1e12  # if even so short a step goes uphill, rounding is the cause
MAX_IDLE = 0.15  # the share of zeros in a working set at which it is worth clearing them out


class Newton(NamedTuple):
    """A sample, and the loop's memory. ``block`` and ``sums`` are padded for ``add_products``."""

    Z: ndarray
    rows: Rows
    columns: ndarray  # of the working set
    block: ndarray
    sums: ndarray
    old_beta: ndarray
    residual: ndarray  # one row
    coef: ndarray  # the result, by level and column of Z

    @classmethod
    def of(cls, Z: ndarray, rows: Rows, screen: Screen, n_levels: int) -> "Newton":
        """Make room for a screen's working columns."""
        padded = (len(screen.target) + 3) // 4 * 4
        block = np.zeros((padded, (Z.shape[1] + 7) // 8 * 8))
        room = (np.empty((padded, padded)), np.empty(padded), np.empty((1, Z.shape[1])))
        return cls(Z, rows, screen.columns, block, *room, np.zeros((n_levels, len(Z))))


@subroutine
def _set_hessian(newton: Newton, problem: Problem, first: int, damping: float) -> None:
    """Compute G's columns from ``first`` on. G = BB' is positive whatever the age of B's rows."""
    size = len(problem.target)
    hessian_root(newton.rows, newton.Z, newton.columns[first:size], newton.block[first:])
    padded = (size + 3) // 4 * 4
    newton.sums[:padded, first:padded] = 0.0
    add_products(newton.block[:padded], newton.block.shape[1], first // 4 * 4, newton.sums)
    for b in range(first, size):
        for a in span(0, b + 1):
            problem.gram[a, b] = problem.gram[b, a] = newton.sums[a, b]
        problem.gram[b, b] += damping


@subroutine
def _set_gradient(newton: Newton, size: int, gradient: ndarray) -> float:
    """Compute the loss's gradient, and return its largest difference from the one it replaces."""
    error = 0.0
    for a in span(0, size):
        value = dot(newton.Z, np.uint64(newton.columns[a]), newton.residual, 0)
        error = max(error, abs(value - gradient[a]))
        gradient[a] = value
    return error


@helper
def _start_step(newton: Newton, problem: Problem, work: Workspace) -> None:
    """Set c = g + Gb, and remember b."""
    for a in range(len(problem.target)):
        target = work.gradient[a]
        for b in span(0, len(problem.target)):
            target += problem.gram[a, b] * work.beta[b]
        problem.target[a] = target
        newton.old_beta[a] = work.beta[a]


@subroutine
def _try_step(
    newton: Newton, problem: Problem, level: float, beta: ndarray, factor: float
) -> tuple[float, float]:
    """Multiply the last step by a factor; give the loss there, and that plus the penalty's rise."""
    old = newton.old_beta
    size = len(problem.target)
    if factor == 0:  # the step may be infinite, and zero times that is no number
        for a in span(0, size):
            beta[a] = old[a]
    elif factor != 1:
        for a in span(0, size):
            beta[a] = old[a] + factor * (beta[a] - old[a])
    loss = evaluate(newton.rows, newton.Z, newton.columns[:size], beta, newton.residual[0])
    value = loss
    for g in range(len(problem.multipliers)):
        before = group_norm(problem, old, g)
        value += penalty_change(problem, g, level, before, group_norm(problem, beta, g) - before)
    return loss, value


@section
def _search_line(
    newton: Newton, problem: Problem, level: float, beta: ndarray, loss: float, n_known: int
) -> tuple[float, float, bool]:
    """Settle the last step's length; give what ``_try_step`` gives, and whether it was resized.

    Toward separation the steps are far too short or too long. With no zeros to keep, a clear
    change is doubled or halved while that helps.
    """
    new_loss, value = _try_step(newton, problem, level, beta, 1.0)
    resized = False
    is_clear = abs(value - loss) > 1e-13
    has_new_hessian = n_known == 0
    if is_smooth(problem.pieces) and is_clear and (has_new_hessian or value > loss):
        factor = 2.0 if value < loss else 0.5
        for _ in range(8):
            other_loss, other = _try_step(newton, problem, level, beta, factor)
            if value < loss and not other < value:
                _try_step(newton, problem, level, beta, 1 / factor)
                break
            new_loss = other_loss
            value = other
            resized = True
    return new_loss, value, resized


@section
def _minimise(
    work: Workspace, problem: Problem, level: float, newton: Newton, loss: float, n_known: int
) -> tuple[float, bool]:
    """Solve on the working set; return the loss, and whether the solution was reached.

    The state and the gradient must be up to date on entry, and are on return. G holds a Hessian
    of the first ``n_known`` columns.
    """
    size = len(problem.target)
    damping = 0.0  # added to the Hessian's diagonal after a step that went uphill
    last_error = math.inf
    smooth = is_smooth(problem.pieces)
    # The steps that cost as much as a new Hessian. With a ridge term, each step factorises anew.
    price = 1.5 + (0 if has_ridge(problem.pieces) else size / 24)
    for _ in range(MAX_ITERATIONS):
        # Here ``loss``, the residual and ``work.gradient`` all belong to ``work.beta``.
        if work.stop[0] or damping > MAX_DAMPING:
            break
        if n_known < size:
            _set_hessian(newton, problem, n_known, damping)
        if n_known == 0:
            restart(work, problem, level)
        _start_step(newton, problem, work)
        steps = descend(work, problem, level)
        if steps == 0:  # the conditions hold already, under the true gradient
            return loss, True
        new_loss, value, resized = _search_line(newton, problem, level, work.beta, loss, n_known)
        downhill = steps != FAILED and value - loss <= 1e-12 * (1 + abs(loss))
        if not downhill:  # the state must go back with the coefficients
            new_loss, value = _try_step(newton, problem, level, work.beta, 0.0)
        loss = new_loss
        error = _set_gradient(newton, size, work.gradient)
        if is_convex(problem.pieces) and not smooth:  # at this rate, would H get there in time?
            serves = error * (error / last_error) ** price <= GRADIENT_TOLERANCE
        else:  # the way matters, or the last digits do
            serves = error <= min(1e-5, last_error / 20)
        if downhill and not resized and error <= GRADIENT_TOLERANCE:
            return loss, True
        n_known = size if serves and downhill and not resized else 0
        last_error = error
        damping = damping / 10 if downhill else max(100 * damping, 1e-6)
    return loss, False


@helper
def _evict(problem: Problem, level: float, screen: Screen, work: Workspace) -> int:
    """Drop the groups that are content at zero from the working set; return how many stay."""
    n_kept = 0
    size = 0
    end = 0
    for g in range(len(problem.multipliers)):
        # The groups kept so far fill the first ``size`` places; group g starts at ``end``.
        start = end
        end = screen.starts[g + 1]
        limit = screen.multipliers[g] * level * problem.pieces[0, SLOPE]
        squares = 0.0
        in_use = False
        for a in range(start, end):
            squares += work.gradient[a] ** 2
            in_use |= work.beta[a] != 0
        if not in_use and squares < (end - start) * limit**2:
            screen.pull[screen.groups[g]] = 1e300  # unknown, so it is read next time
            continue
        for a in range(start, end):
            work.beta[size] = work.beta[a]
            screen.columns[size] = screen.columns[a]
            size += 1
        screen.groups[n_kept] = screen.groups[g]
        screen.multipliers[n_kept] = screen.multipliers[g]
        n_kept += 1
        screen.starts[n_kept] = size
    work.beta[size:end] = 0.0
    return n_kept


@kernel
def solve_likelihood_path(
    design: Design, levels: ndarray, count: int, work: Workspace, screen: Screen, newton: Newton
) -> tuple[int, int]:
    """Fill ``newton.coef``; return where the path ended, or OUT_OF_ROOM, and the failures.

    The first ``count`` suspects are fitted before any other group. The path ends at the first fit
    that lowers the loss by the rows' ``most_gain``, or else one past the last level.
    """
    n_groups = slot = np.int64(0)  # a plain 0 would have Numba compile the helpers twice
    problem = working_problem(design, screen, n_groups)
    loss = null_loss = _try_step(newton, problem, 0.0, work.beta, 1.0)[0]
    failures = n_idle = 0
    for at in range(len(levels)):
        # The working set and ``loss`` are those of the last level's solution.
        level = levels[at]
        solved = converged = False
        while not work.stop[0]:
            # Each round admits the groups that violate their conditions, and solves again.
            if solved or at > 0:  # by then the first groups are fitted
                for i in span(0, design.Z.shape[1]):
                    screen.residuals[slot, i] = newton.residual[0, i]
                count = screening.find_violators(design, level, screen, slot)
                slot = (slot + 1) % len(screen.residuals)
            if solved and count == 0:
                break
            n_known = len(problem.target)
            if count:
                if not is_convex(design.pieces) or (not solved and n_idle > MAX_IDLE * n_known):
                    n_known = 0
                if n_known == 0 and not solved:  # once a level, so that no group returns for ever
                    n_groups = _evict(problem, level, screen, work)
                n_groups = screening.admit(design, screen, n_groups, count)
                if n_groups == OUT_OF_ROOM:
                    return OUT_OF_ROOM, 0
                problem = working_problem(design, screen, n_groups)
                _set_gradient(newton, len(problem.target), work.gradient)
            loss, converged = _minimise(work, problem, level, newton, loss, n_known)
            solved = True
        failures += not converged
        n_idle = 0
        for a in span(0, len(problem.target)):
            newton.coef[at, screen.columns[a]] = work.beta[a]
            n_idle += work.beta[a] == 0
        if is_smooth(design.pieces):  # the caller judges by the Hessian whether this is a maximum
            _set_hessian(newton, problem, np.int64(0), 0.0)
        if null_loss - loss >= newton.rows.most_gain:
            return at, failures
    return len(levels), failures
