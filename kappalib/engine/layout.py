"""Which columns are penalised, alone or in groups, and which are forced in."""

from functools import cached_property
from typing import Any

import numpy as np

from kappalib.checks import positions

FORCED = -1  # the unit of a column that kappa does not count


class Layout:
    """Maps columns to groups, and groups to the units that kappa counts.

    A column that stands alone is a group of one. Every group is a unit unless it is forced in.
    """

    def __init__(self, group_of: np.ndarray, force: Any, names: list[Any] | None) -> None:
        self.group_of = group_of
        self.group_sizes = np.bincount(group_of)
        self.has_groups = len(self.group_sizes) < len(group_of)
        self.penalised = np.ones(len(self.group_sizes), bool)
        if force is not None:
            self.penalised[group_of[positions("force", force, len(group_of), names)]] = False
        unit_of_group = np.where(self.penalised, self.penalised.cumsum() - 1, FORCED)
        self.unit_of = unit_of_group[group_of]
        self.n_units = int(self.penalised.sum())
        self.forced = np.flatnonzero(self.unit_of == FORCED)

    @cached_property
    def side_by_side(self) -> np.ndarray:
        """The columns, group after group."""
        return np.argsort(self.group_of, kind="stable")

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each group starts in that order, and where the last one ends."""
        return np.append(0, self.group_sizes.cumsum())

    @cached_property
    def by_precedence(self) -> np.ndarray:
        """The columns in the order in which they claim what they share: the forced ones first."""
        return np.argsort(self.unit_of != FORCED, kind="stable")

    @cached_property
    def precedence(self) -> np.ndarray:
        """Each column's place in that order."""
        return np.argsort(self.by_precedence)

    def idle_units(self, redundant: np.ndarray) -> np.ndarray:
        """Give, for each mask of redundant columns, the mask of the units that have no other."""
        if not redundant.any():
            return np.zeros((len(redundant), self.n_units), bool)
        return ~self.selected_units(~redundant)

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
        return np.append(by_unit, True)[self.unit_of]

    def support(self, coef: np.ndarray) -> np.ndarray:
        """Give the mask of the columns in one fit's selected units, and of the forced ones."""
        return self.by_column(self.selected_units(coef[None])[0])
