"""Carry on a default grid that ends before the variables that matter have entered."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kappalib.diagnostics.model import EXACT, SelectedModel
from kappalib.tuning.joint import Candidate, JointTuner, with_longer_grid
from kappalib.tuning.settings import Settings

MAX_GRID_LENGTH = 3  # times the default grid's, which for the lasso ends a billion times lower


class Tuned(NamedTuple):
    """The tuners of one grid, their choice, and its refit."""

    joint: JointTuner
    candidate: Candidate
    model: SelectedModel


def choose_on_a_long_enough_grid(
    joint: JointTuner,
    settings: Settings,
    choose: Callable[[JointTuner], Candidate],
    eager: bool = False,
) -> Tuned:
    """Choose, and take a longer grid only if that brings a plainly supported variable in.

    With ``eager``, it is reason enough that the choice lies at the grid's end.
    """

    def tune(joint: JointTuner) -> Tuned:
        candidate = choose(joint)
        return Tuned(joint, candidate, SelectedModel.of(candidate))

    kept = trial = tune(joint)
    if settings.lambdas is not None:
        return kept
    for grid_length in range(2, MAX_GRID_LENGTH + 1):
        is_at_the_end = eager and _ends_at_the_choice(trial.candidate)
        if not (is_at_the_end or _ends_too_soon(trial.candidate, trial.model)):
            break
        trial = tune(with_longer_grid(joint, settings, grid_length))
        if is_at_the_end or not np.isin(kept.model.supported, trial.model.left_out).all():
            kept = trial
    return kept


def _ends_too_soon(candidate: Candidate, model: SelectedModel) -> bool:
    """Say whether the grid's end keeps out a variable that the data plainly support."""
    if not model.supported:
        return False
    engine = model.engine
    last = engine.path().coef[-1] != 0
    is_cut_off = len(engine.lambdas) < len(engine.objective.grid_steps)  # by separation
    if is_cut_off or 4 * last.sum() > engine.n_rows:  # going on would only saturate the model
        return False
    all_enter = np.isin(model.supported, engine.layout.group_of[last]).all()
    return _is_last(candidate) or not all_enter


def _ends_at_the_choice(candidate: Candidate) -> bool:
    """Say whether a choice lies at the grid's end, with variables left and something to explain."""
    engine = candidate.tuner.engine
    if not _is_last(candidate) or candidate.support.all():
        return False
    return engine.refit_deviances(candidate.support[None])[0] > EXACT * engine.null_deviance


def _is_last(candidate: Candidate) -> bool:
    return candidate.position == len(candidate.tuner.engine.objective.grid_steps) - 1
