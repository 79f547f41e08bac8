"""Whole paths of the active-set solver, and the selections along a path.

Unless the penalty has a ridge term, a path is piecewise linear in lambda. So the grid points
between two bends need no solving: they are read off a line.
"""

from numpy import ndarray, uint64

from kappalib.engine.kernels.active_set import Workspace, descend
from kappalib.engine.kernels.cholesky import solve_lower, solve_upper
from kappalib.engine.kernels.compiling import helper, kernel, section, span
from kappalib.engine.kernels.pieces import END_LAMBDAS, SLOPE, end_of, has_ridge, is_convex
from kappalib.engine.kernels.problem import FAILED, Problem


@helper
def _straight_until(problem: Problem, level: float, work: Workspace, n_free: int) -> tuple:
    """Find how far lambda can fall before the path bends, and before a free variable bends it.

    ``step`` and ``drift`` receive the changes of the free coefficients and of the gradient.
    """
    pieces = problem.pieces
    n_variables = len(problem.target)
    for a in span(0, n_free):
        j = work.variable[a]
        work.step[a] = work.sign[j] * problem.multipliers[j] * pieces[work.piece[a], SLOPE]
    solve_lower(work.factor, n_free, work.step)
    solve_upper(work.factor, n_free, work.step)
    for j in span(0, n_variables):
        work.drift[j] = 0.0

    # The path bends where a free coefficient meets either end of its piece, which moves too ...
    fall = level
    for a in span(0, n_free):
        i = work.variable[a]
        piece = int(work.piece[a])
        step = work.step[a]
        for j in span(0, n_variables):
            work.drift[j] -= step * problem.gram[i, j]
        size = abs(work.beta[i])
        speed = work.sign[i] * step
        start_speed = pieces[piece - 1, END_LAMBDAS] if piece > 0 else 0.0
        fall = _meet(fall, size - end_of(pieces, piece - 1, level), -speed - start_speed)
        fall = _meet(fall, end_of(pieces, piece, level) - size, speed + pieces[piece, END_LAMBDAS])

    # ... or where a held variable's gradient meets its limit, on either side.
    free_fall = fall
    for j in span(0, n_variables):
        if work.sign[j] == 0:
            if work.beta[j] != 0:  # held away from zero: it may have to move at once
                return 0.0, 0.0
            slope = problem.multipliers[j] * pieces[0, SLOPE]
            for side in (-1.0, 1.0):
                room = slope * level - side * work.gradient[j]
                fall = _meet(fall, room, slope + side * work.drift[j])
    return fall, free_fall


@helper
def _meet(fall: float, room: float, closing_speed: float) -> float:
    """Shorten a fall of lambda so that a gap, which closes at some speed, stays open."""
    if closing_speed * fall > room:
        return room / closing_speed if room > 0 else 0.0
    return fall


@section
def _follow_line(
    problem: Problem, levels: ndarray, work: Workspace, n_free: int, coef: ndarray, solved: int
) -> int:
    """Read off the grid points between a solved one and the next bend; return their number."""
    level = levels[solved]
    fall, free_fall = _straight_until(problem, level, work, n_free)
    lowest = level - (1 - 1e-9) * fall
    at = solved
    while at + 1 < len(levels) and levels[at + 1] > lowest:
        at += 1
        for a in span(0, n_free):
            j = work.variable[a]
            coef[at, j] = work.beta[j] + (level - levels[at]) * work.step[a]
    # Past an entrant's bend, the line is still the first step that a convex problem would take.
    gone = level - levels[min(at + 1, len(levels) - 1)]
    if gone >= (1 - 1e-9) * free_fall or not is_convex(problem.pieces):
        gone = level - levels[at]
    for a in span(0, n_free):
        work.beta[work.variable[a]] += gone * work.step[a]
    for j in span(0, len(problem.target)):
        work.gradient[j] += gone * work.drift[j]
    return at - solved


@section
def _solve_path(problem: Problem, levels: ndarray, work: Workspace, coef: ndarray) -> int:
    size = len(problem.target)
    for j in range(size):
        work.beta[j] = 0.0
        work.sign[j] = 0.0
        work.gradient[j] = problem.target[j]
    piecewise_linear = not has_ridge(problem.pieces)
    work.n_free[0] = 0
    failures = 0
    line_paid_off = True
    at = 0
    # The rows of coef before `at` are final, and the workspace holds a warm start for the next.
    while at < len(levels):
        steps = descend(work, problem, levels[at])
        failures += steps == FAILED
        for j in span(0, size):
            coef[at, j] = work.beta[j]
        # Many steps mean that bends are crowded here, so that a line would be of no use.
        few_steps = 3 if is_convex(problem.pieces) else 2 if line_paid_off else 1
        n_read = 0
        if piecewise_linear and steps != FAILED and steps <= few_steps:
            n_read = _follow_line(problem, levels, work, work.n_free[0], coef, at)
        line_paid_off = n_read > 0
        at += 1 + n_read
    return failures


@kernel
def solve_paths(
    correlations: ndarray,
    starts: ndarray,
    multipliers: ndarray,
    pieces: ndarray,
    levels: ndarray,
    work: Workspace,
    coef: ndarray,
) -> int:
    """Fill ``coef[s]``, zero on entry, with the path of sample s.

    Each correlation matrix has the response last, and each row of ``levels`` decreases.
    Returns the number of fits that did not converge.
    """
    size = coef.shape[2]
    failures = 0
    for s in range(len(correlations)):
        gram = correlations[s]
        problem = Problem(gram, gram[size, :size], starts, multipliers[s], pieces)
        failures += _solve_path(problem, levels[s], work, coef[s])
    return failures


@kernel
def pack(coef: ndarray, units: ndarray, bits: ndarray) -> None:
    """Set bit ``units[j]`` wherever coefficient j is not zero. Negative units are skipped."""
    n_samples, n_levels, n_words = bits.shape
    for s in range(n_samples):
        for at in range(n_levels):
            if n_words == 1:  # the usual case has a loop with no branch, which vectorises
                word = uint64(0)
                for j in span(0, len(units)):
                    counts = (coef[s, at, j] != 0) & (units[j] >= 0)
                    word |= uint64(counts) << uint64(units[j] & 63)
                bits[s, at, 0] = word
                continue
            for j in span(0, len(units)):
                if coef[s, at, j] != 0 and units[j] >= 0:
                    bits[s, at, units[j] // 64] |= uint64(1) << uint64(units[j] % 64)
