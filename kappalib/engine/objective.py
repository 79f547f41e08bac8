"""A penalty laid over particular columns, which is added to a family's loss.

The solvers work with a response of unit variance or, for a likelihood, with a loss of unit
curvature. *Levels* are lambdas on that footing. A group's *multiplier* scales its penalty: it is 1,
or adaptive, or 0 if the group is forced in.
"""

from collections.abc import Iterable
from copy import copy
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np

from kappalib.checks import check_choice, positions
from kappalib.engine.layout import Layout
from kappalib.penalties import Grouped, Penalty, as_penalty, name_of

SCALES = ("mean", "lars")
N_LAMBDAS = 100

_layout = lru_cache(8)(Layout)  # making one is a tenth of a small selection; none is ever changed


def divisor(sd: Any) -> Any:
    """Give what standardises a column: its standard deviation, or 1 if it is constant."""
    return sd + (sd == 0)


@cache
def _grid_steps(grid_length: int) -> np.ndarray:
    """Give how far down each lambda of a default grid lies, where the usual grid ends at 1."""
    n_steps = N_LAMBDAS - 1
    return np.arange(n_steps * grid_length + 1) * (1 / n_steps)


class Objective:
    """A penalty's pieces, a layout, and the scale on which lambda is read."""

    def __init__(
        self,
        penalty: str | Penalty,
        p: int,
        scale: str = "mean",
        force: Any = None,
        names: list[Any] | None = None,
    ) -> None:
        check_choice("scale", scale, SCALES)
        penalty = as_penalty(penalty)
        self.row_power = 0.0  # on m rows, lambda is divided by m ** row_power
        if scale == "lars":
            if penalty.lars_power is None:
                raise ValueError(
                    "scale='lars' is defined for the lasso and the adaptive lasso, not "
                    f"{penalty!r}. Use scale='mean'."
                )
            self.row_power = penalty.lars_power
        group_of: Iterable[int] = range(p)
        if isinstance(penalty, Grouped):
            group_of = penalty.labels(p, names)
            penalty = penalty.base()
        forced = [] if force is None else positions("force", force, p, names)
        self.layout = _layout(tuple(group_of), tuple(forced))
        self._plain = self.layout.penalised[None].astype(float)  # the multipliers, unless adaptive
        self.grid_steps = _grid_steps(1)
        self.name = name_of(penalty)
        pieces = penalty.pieces()
        self.pieces = np.array(pieces, float)
        self.slope_at_zero = pieces[0].slope
        self.has_ridge = any(piece.ridge for piece in pieces)
        self.adaptive = penalty.adaptive
        # An adaptive penalty is divided by a coefficient, so its lambda is in y's units squared.
        self.unit_power = 2 if self.adaptive else 1

    def lengthened(self, grid_length: int) -> Self:
        """Let the default grid go on, in the same steps, to some times its usual length."""
        if grid_length == 1:
            return self
        longer = copy(self)
        longer.grid_steps = _grid_steps(grid_length)
        return longer

    def lambda_per_level(self, sd_y: Any, n_rows: Any) -> Any:
        """Give the lambda that means level 1 in a sample, or in each of several."""
        return divisor(sd_y) ** self.unit_power * n_rows**self.row_power

    def multipliers(self, initial: np.ndarray) -> np.ndarray:
        """Give the multipliers by (sample, group). Only an adaptive penalty reads ``initial``."""
        if not self.adaptive:
            return self._plain.repeat(len(initial), axis=0)
        # A zero estimate gets a multiplier that no lambda overcomes, yet stays finite in products.
        return self.layout.penalised / np.maximum(self.layout.norms(initial), 1e-100)
