"""The solver, for lone columns or for groups: it allocates, and calls the kernels.

It minimises a quadratic in standardised coefficients plus the penalty, at falling levels.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kappalib.agreement import empty_bits
from kappalib.engine.kernels import active_set, group_newton, groups, paths
from kappalib.engine.kernels.any_solver import Workspace
from kappalib.engine.kernels.problem import Problem
from kappalib.engine.kernels.screening import OUT_OF_ROOM, Design, Screen, solve_wide_path
from kappalib.engine.layout import Layout
from kappalib.engine.objective import Objective


class Fits(NamedTuple):
    """Standardised coefficients by (sample, level, column); columns not listed are zero."""

    columns: np.ndarray
    coef: np.ndarray
    failures: int
    # For a likelihood, which has one sample:
    intercept: Any = 0.0  # by level
    end: int = 0  # the level at which the path ended; later fits repeat that one

    def selections(self, layout: Layout) -> np.ndarray:
        """Give the selected units as bits, by (sample, level)."""
        bits = empty_bits(self.coef.shape[:2], layout.n_units)
        paths.pack(self.coef, layout.unit_of[self.columns], bits)
        return bits


class Solver:
    """Solves for one objective, from correlations or from the columns themselves."""

    def __init__(self, objective: Objective, stop: np.ndarray) -> None:
        layout = objective.layout
        self.pieces = objective.pieces
        self.stop = stop
        self.has_groups = layout.has_groups
        self.order = layout.side_by_side
        self.starts = layout.starts

    def from_correlations(
        self, corr: np.ndarray, multipliers: np.ndarray, levels: np.ndarray
    ) -> Fits:
        """Fit some samples from their correlation matrices, which have y last."""
        p = len(self.order)
        coef = np.zeros((*levels.shape, p))
        if not self.has_groups:
            work = active_set.Workspace.of_size(p, self.stop)
            penalty = (self.starts, multipliers, self.pieces, levels)
            return Fits(self.order, coef, paths.solve_paths(corr, *penalty, work, coef))
        failures = 0
        for s, matrix in enumerate(corr):
            gram = self._arranged(self._arranged(matrix), axis=1)
            problem = Problem(gram, gram[p, :p], self.starts, multipliers[s], self.pieces)
            room = group_newton.Workspace.of_size(p, self.stop)
            failures += groups.solve_path(problem, levels[s], room, coef[s])
        return Fits(self.order, coef, failures)

    def from_columns(self, Z: np.ndarray, multipliers: np.ndarray, levels: np.ndarray) -> Fits:
        """Fit one sample with no p x p matrix. Z's rows are its columns of length one, y last."""
        design = self.design(Z, multipliers)
        for work, screen in growing_workspaces(design, self.stop):
            coef = np.zeros((len(levels), len(work.beta)))
            size, failures = solve_wide_path(design, levels, work, screen, coef)
            if size != OUT_OF_ROOM:
                break
        return Fits(self.order[screen.columns[:size]], coef[None, :, :size].copy(), failures)

    def design(self, Z: np.ndarray, multipliers: np.ndarray) -> Design:
        """Describe a sample to a kernel that screens. Z's last row is not one of the columns."""
        return Design(self._arranged(Z), self.starts, multipliers, self.pieces)

    def _arranged(self, matrix: np.ndarray, axis: int = 0) -> np.ndarray:
        """Put all but the last entry in the kernels' order, with no copy if they are so already."""
        if not self.has_groups or (np.diff(self.order) > 0).all():
            return matrix
        return matrix.take(np.append(self.order, -1), axis=axis)


def growing_workspaces(design: Design, stop: np.ndarray) -> Iterator[tuple[Workspace, Screen]]:
    """Offer ever larger working sets, up to the whole design. The first nearly always does."""
    n_columns, n_rows = design.Z.shape
    has_groups = len(design.multipliers) < design.starts[-1]
    kind = group_newton.Workspace if has_groups else active_set.Workspace
    capacity = min((6 if has_groups else 3) * n_rows + 64, 1000)
    while True:
        size = min(capacity, n_columns)
        yield kind.of_size(size, stop), Screen.of_size(size, design)
        capacity *= 2
