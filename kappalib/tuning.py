"""The one flow, for one penalty: choose a lambda, fit all rows at it, and refit."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from kappalib import algorithm
from kappalib.algorithm import RULES, Curve
from kappalib.criteria import (
    CROSS_VALIDATION,
    INFORMATION,
    cross_validation_choices,
    information_values,
)
from kappalib.doubts import (
    doubt_choice,
    doubt_ending,
    doubt_events,
    doubt_extreme,
    doubt_forced,
    doubt_redundant,
    doubt_response,
    doubt_scores,
    doubt_separation,
)
from kappalib.engine import Data, Engine, count_events
from kappalib.guard import Worth, count_candidates, estimate_worth, score_path
from kappalib.losses import SquaredError

CRITERIA = (*RULES, *INFORMATION, *CROSS_VALIDATION)


class Choice(NamedTuple):
    """The model at one position of the grid, in X's own units."""

    position: int
    lambda_: float
    support: np.ndarray  # a mask of the columns; a group's are all in or all out
    coef: np.ndarray
    intercept: float


def model_at(engine: Engine, position: int, refit: bool = True) -> Choice:
    """Give the fit to all rows at one lambda, or the unpenalised refit of what it selects."""
    path = engine.path()
    coef = path.coef[position]
    intercept = path.intercept[position]
    support = engine.objective.layout.support(coef)
    if refit:
        coef, intercept, _ = engine.refit(coef != 0)
    level = float(engine.lambdas[position])
    return Choice(position, level, support, coef.copy(), float(intercept))


def doubt_forced_columns(engine: Engine) -> list[str]:
    """Notice forced columns that separate the outcomes, which no penalty holds back."""
    layout = engine.objective.layout
    forced = ~layout.penalised[layout.group_of]
    return doubt_forced(forced.any() and engine.refit(forced).separated)


class Tuner:
    """Tunes one engine by any rule or criterion, and computes what they share once, on demand.

    ``criteria`` lists all that will be asked for. Only cross-validation needs ``folds``.
    """

    def __init__(
        self,
        data: Data,
        engine: Engine,
        criteria: Sequence[str],
        splits: np.ndarray,
        folds: np.ndarray | None = None,
        subject_of: np.ndarray | None = None,
    ) -> None:
        self.data = data
        self.engine = engine
        self.criteria = criteria
        self.splits = splits
        self.folds = folds
        self.subject_of = subject_of
        self._curves: dict[float, Curve] = {}  # of these splits, by the lowest lambda fitted

    def choose(self, criterion: str, alpha: float) -> int:
        """Give the position in the grid that a rule or a criterion chooses."""
        if criterion in INFORMATION:
            values = information_values(criterion, self.engine, self.worth)
            return algorithm.minimiser(values, self.engine.lambdas)
        if criterion in CROSS_VALIDATION:
            return self._cross_validation[criterion]
        return self.apply_rule(criterion, alpha, self.curve)

    def apply_rule(self, rule: str, alpha: float, curve: Curve) -> int:
        """Give the position that a rule chooses from a stability curve."""
        lambdas = self.engine.lambdas
        if rule == "pass":
            return algorithm.pass_choice(curve, lambdas)
        if rule == "guarded":
            sizes = self.engine.path().sizes
            return algorithm.guarded_choice(curve.stability, lambdas, self.scores, sizes, alpha)
        return algorithm.first_stable(curve.stability, lambdas, rule, alpha)

    @cached_property
    def curve(self) -> Curve:
        """The stability curve."""
        return self.curve_of(self.splits, score="pass" in self.criteria)

    def curve_of(self, splits: np.ndarray, score: bool = False, lowest: float = 0.0) -> Curve:
        """Estimate the stability from some splits, down to a lambda. PASS needs their ``score``."""
        known = self._curves if splits is self.splits else {}
        for reach, curve in known.items():
            if reach <= lowest and (curve.fits.deviances is not None or not score):
                return curve
        select = partial(self.engine.select, score=score, lowest=lowest)
        n_units = self.engine.objective.layout.n_units
        known[lowest] = algorithm.estimate_stability(select, splits, n_units)
        return known[lowest]

    @cached_property
    def worth(self) -> Worth:
        """The independent observations that the data are worth, and their dispersion."""
        return estimate_worth(self.data, self.engine, self.subject_of)

    @cached_property
    def _cross_validation(self) -> dict[str, int]:
        assert self.folds is not None
        return cross_validation_choices(self.engine, self.folds, self.data)

    @cached_property
    def scores(self) -> np.ndarray:
        """The guard's score at each lambda."""
        return score_path(self.engine, self.worth)

    def doubts(self, rule: str, position: int) -> list[str]:
        """Say why a rule's choice should not be taken at face value."""
        about_data = self._doubt_columns() + self.doubt_likelihood(position)
        if isinstance(self.data.loss, SquaredError):
            about_data = doubt_response(self.data.y) + about_data
        if self.curve.fits.ended is not None:
            about_data += doubt_ending(self.curve.fits.ended[:, position].mean())
        if rule == "guarded":
            about_data += doubt_scores(self.scores)
            size = self.engine.path().sizes[position]
            if size == 0 or size >= count_candidates(self.engine):
                has_forced = len(self.engine.objective.layout.forced) > 0
                return about_data + doubt_extreme(size > 0, has_forced)
        return about_data + doubt_choice(self.curve.stability, self.engine.lambdas, position)

    def doubt_likelihood(self, position: int) -> list[str]:
        """Notice too few events, and a selection that separates the outcomes."""
        if isinstance(self.data.loss, SquaredError):
            return []
        engine = self.engine
        about_events = doubt_events(*count_events(self.data.loss.family, self.data.y))
        if about_forced := doubt_forced_columns(engine):
            return about_events + about_forced
        selected = engine.path().coef[position] != 0
        return about_events + doubt_separation(engine.refit(selected).separated)

    def _doubt_columns(self) -> list[str]:
        if not self.engine.redundant.any():
            return []
        layout = self.engine.objective.layout
        idle = layout.by_column(layout.idle_units(self.engine.redundant[None])[0])
        return doubt_redundant(np.flatnonzero(idle & self.engine.redundant), self.data.names)
