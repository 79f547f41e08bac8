"""Working sets: solve on some groups of columns, then check every other group.

The check is exact but lazy. Write the new residual as r = a r0 + d, where r0 is the residual at
which a column z was last examined. Since |z| = 1, |z'r| <= |a| |z'r0| + |d|, and the column is
read again only when this bound no longer shows that its coefficient is zero. The same bound holds
for a group's *pull*, the root mean square of z'r over its columns.

The bound is the Cauchy-Schwarz inequality, so it never discards a group wrongly. A level is solved
when no group outside the working set has a pull above p'(0). Throughout, ``pull[g]`` belongs to
the residual in the slot ``seen_at[g]``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from kappalib.engine.kernels.any_solver import Workspace, descend
from kappalib.engine.kernels.compiling import helper, kernel, span, subroutine
from kappalib.engine.kernels.pieces import SLOPE
from kappalib.engine.kernels.problem import FAILED, TOLERANCE, Problem

MAX_RESIDUALS = 64  # earlier residuals kept for the bound
MAX_ENTRIES = 16  # groups that join the working set at once
OUT_OF_ROOM = -1  # in place of the working set's size


class Design(NamedTuple):
    """A sample's columns, of length one and in the rows of Z, with their groups and penalty."""

    Z: ndarray
    starts: ndarray
    multipliers: ndarray
    pieces: ndarray


class Screen(NamedTuple):
    """The working set, and what is known about the groups outside it."""

    # The working set, as a Problem needs it, and where its groups and columns come from:
    gram: ndarray
    target: ndarray
    starts: ndarray
    multipliers: ndarray
    groups: ndarray
    columns: ndarray
    # By slot, for each earlier residual:
    residuals: ndarray
    squares: ndarray
    stretch: ndarray  # |a|
    novelty: ndarray  # |d|
    # By group:
    pull: ndarray  # at r0, or -infinity while in the working set
    seen_at: ndarray  # the slot of r0
    suspects: ndarray

    @classmethod
    def of_size(cls, capacity: int, design: Design) -> "Screen":
        """Make room for ``capacity`` working columns."""
        n_columns, n_rows = design.Z.shape
        n_groups = len(design.multipliers)
        n_slots = min(MAX_RESIDUALS, 1 + n_columns // 16)  # each costs as much as reading a column
        target, multipliers = np.zeros((2, capacity))
        starts, groups, columns = np.zeros((3, capacity + 1), np.int64)
        working = (np.empty((capacity, capacity)), target, starts, multipliers, groups, columns)
        squares, stretch, novelty = np.zeros((3, n_slots))
        by_slot = (np.zeros((n_slots, n_rows)), squares, stretch, novelty)
        by_group = (np.zeros(n_groups), np.zeros(n_groups, np.uint8), np.empty(n_groups, np.uint64))
        return cls(*working, *by_slot, *by_group)


@helper
def dot(first: ndarray, i: int, second: ndarray, j: int) -> float:
    """Multiply a row of one matrix by a row of another."""
    total = 0.0
    for r in span(0, first.shape[1]):
        total += first[i, r] * second[j, r]
    return total


@helper
def working_problem(design: Design, screen: Screen, n_groups: int) -> Problem:
    """Give the problem on the working set."""
    target = screen.target[: screen.starts[n_groups]]
    return Problem(screen.gram, target, screen.starts, screen.multipliers[:n_groups], design.pieces)


@helper
def _relate(screen: Screen, slot: int) -> None:
    """Relate the residual in a slot to the earlier ones."""
    squares = screen.squares[slot] = dot(screen.residuals, slot, screen.residuals, slot)
    for old in range(len(screen.residuals)):
        shared = dot(screen.residuals, slot, screen.residuals, old)
        # a = r'r0 / r0'r0 makes d shortest. Then |d|^2 = r'r - a r'r0, with a margin for rounding.
        ratio = shared / screen.squares[old] if screen.squares[old] > 0 else 0.0
        screen.stretch[old] = 1e-300 + abs(ratio)  # never zero, which would meet -infinity
        screen.novelty[old] = math.sqrt(max(squares - ratio * shared, 0.0) + 1e-14 * squares)
    screen.novelty[slot] = 1e300  # what was known from this slot is lost


@subroutine
def find_violators(design: Design, level: float, screen: Screen, slot: int) -> int:
    """List the worst groups outside the working set, by the residual that is new in a slot.

    Both lists are filled without a branch: an entry that does not count is overwritten.
    """
    _relate(screen, slot)
    multipliers = design.multipliers
    limit = level * design.pieces[0, SLOPE]
    pull = screen.pull
    suspects = screen.suspects
    count = 0
    for g in span(0, len(pull)):
        old = screen.seen_at[g]
        suspects[count] = g
        count += screen.stretch[old] * pull[g] + screen.novelty[old] > multipliers[g] * limit
    worst = 0.0
    for a in span(0, count):
        g = suspects[a]
        first = design.starts[g]
        last = design.starts[g + np.uint64(1)]
        product = abs(dot(design.Z, np.uint64(first), screen.residuals, slot))
        if last > first + 1:
            squares = product**2
            for j in span(first + 1, last):
                squares += dot(design.Z, j, screen.residuals, slot) ** 2
            product = math.sqrt(squares / (last - first))
        pull[g] = product
        screen.seen_at[g] = slot
        worst = max(worst, product - multipliers[g] * limit)
    cut = TOLERANCE
    for _ in range(20):  # raise the cut toward the worst excess, until few enough pass it
        kept = 0
        for a in span(0, count):
            g = suspects[a]
            suspects[kept] = g
            kept += pull[g] - multipliers[g] * limit > cut
        count = kept
        cut = (cut + worst) / 2
        if count <= MAX_ENTRIES:
            break
    return min(count, MAX_ENTRIES)


@subroutine
def admit(design: Design, screen: Screen, n_groups: int, count: int) -> int:
    """Add the first suspects to the working set; give its new number of groups, or OUT_OF_ROOM."""
    for entry in range(count):
        g = np.int64(screen.suspects[entry])
        start = screen.starts[n_groups]
        size = design.starts[g + 1] - design.starts[g]
        if start + size > len(screen.target):
            return OUT_OF_ROOM
        for offset in range(size):
            screen.columns[start + offset] = design.starts[g] + offset
        screen.pull[g] = -math.inf
        screen.groups[n_groups] = g
        screen.multipliers[n_groups] = design.multipliers[g]
        n_groups += 1
        screen.starts[n_groups] = start + size
    return n_groups


@helper
def combine(Z: ndarray, columns: ndarray, beta: ndarray, total: ndarray) -> None:
    """Fill ``total`` with the sum of some rows of Z, each times its coefficient."""
    total[:] = 0.0
    for a in range(len(columns)):
        coefficient = beta[a]
        if coefficient != 0:
            j = np.uint64(columns[a])
            for r in span(0, len(total)):
                total[r] += coefficient * Z[j, r]


@kernel
def solve_wide_path(
    design: Design, levels: ndarray, work: Workspace, screen: Screen, coef: ndarray
) -> tuple[int, int]:
    """Fit least squares, with the response in Z's last row and a new workspace.

    Fills ``coef`` by position in the working set, and returns that set's size and the failures.
    """
    Z = design.Z
    n_groups = slot = np.int64(0)  # a plain 0 would have Numba compile the helpers twice
    failures = 0
    for at in range(len(levels)):
        # The screen holds G and c of the working set, outside which every coefficient is zero.
        while True:
            size = screen.starts[n_groups]
            steps = descend(work, working_problem(design, screen, n_groups), levels[at])
            residual = screen.residuals[slot]
            combine(Z, screen.columns[:size], work.beta, residual)
            for r in span(0, len(residual)):
                residual[r] = Z[len(Z) - 1, r] - residual[r]
            count = find_violators(design, levels[at], screen, slot)
            n_groups = admit(design, screen, n_groups, count)
            if n_groups == OUT_OF_ROOM:
                return OUT_OF_ROOM, 0
            for new in range(size, screen.starts[n_groups]):  # extend c, the gradient and G
                j = screen.columns[new]
                screen.target[new] = dot(Z, j, Z, len(Z) - 1)
                work.gradient[new] = dot(Z, j, screen.residuals, slot)
                for a in range(new + 1):
                    screen.gram[new, a] = screen.gram[a, new] = dot(Z, j, Z, screen.columns[a])
            slot = (slot + 1) % len(screen.residuals)
            if work.stop[0]:
                return int(size), 1
            if count == 0:
                break
        failures += steps == FAILED
        for a in span(0, size):
            coef[at, a] = work.beta[a]
    return int(screen.starts[n_groups]), failures
