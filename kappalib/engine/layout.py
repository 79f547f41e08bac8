"""Which columns are penalised, alone or in groups, and which are forced in."""

from collections.abc import Sequence

import numpy as np

FORCED = -1  # the unit of a column that kappa does not count


class Layout:
    """Maps columns to groups, and groups to the units that kappa counts.

    A column that stands alone is a group of one. Every group is a unit unless it is forced in.
    """

    def __init__(self, group_of: Sequence[int], forced: Sequence[int]) -> None:
        self.group_of = np.array(group_of)
        self.group_sizes = np.bincount(self.group_of)
        self.has_groups = len(self.group_sizes) < len(group_of)
        self.penalised = np.ones(len(self.group_sizes), bool)
        self.penalised[self.group_of[list(forced)]] = False
        unit_of_group = np.where(self.penalised, self.penalised.cumsum() - 1, FORCED)
        self.unit_of = unit_of_group[self.group_of]
        self.n_units = int(self.penalised.sum())
        self.is_lone_unit = ((self.group_sizes == 1) & self.penalised)[self.group_of]
        self.forced = np.flatnonzero(self.unit_of == FORCED)
        self.given = np.append(self.forced, -1)  # and the response, where that comes last
        # The kernels want the columns group after group, and where each group starts.
        self.side_by_side = np.argsort(self.group_of, kind="stable")
        self.starts = np.append(0, self.group_sizes.cumsum())
        # The order in which columns claim what they share, and each one's place in it.
        self.by_precedence = np.argsort(self.unit_of != FORCED, kind="stable")
        self.precedence = np.argsort(self.by_precedence)

    def count_idle(self, redundant: np.ndarray) -> np.ndarray:
        """Count, for each mask of redundant columns, the units that have no other."""
        if not np.count_nonzero(redundant):
            return np.zeros(len(redundant), int)
        return self.n_units - self.selected_units(~redundant).sum(axis=1)

    def norms(self, vectors: np.ndarray) -> np.ndarray:
        """Give the length of each group's part of each row."""
        if not self.has_groups:
            return np.abs(vectors)
        return np.sqrt([np.bincount(self.group_of, vector**2) for vector in vectors])

    def selected_units(self, coef: np.ndarray) -> np.ndarray:
        """Give, for each row of coefficients, the mask of the units with a non-zero one."""
        # Position FORCED is a spare last column, which takes the forced columns' marks.
        selected = np.zeros((len(coef), self.n_units + 1), bool)
        rows, columns = np.nonzero(coef)
        selected[rows, self.unit_of[columns]] = True
        return selected[:, :FORCED]

    def by_column(self, by_unit: np.ndarray) -> np.ndarray:
        """Spread a mask or a frequency from units to their columns; forced columns get 1."""
        return np.concatenate([by_unit, [True]])[self.unit_of]

    def support(self, coef: np.ndarray) -> np.ndarray:
        """Give the mask of the columns in one fit's selected units, and of the forced ones."""
        is_selected = np.bincount(self.group_of, coef != 0) > 0
        return (is_selected | ~self.penalised)[self.group_of]
