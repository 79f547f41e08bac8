"""Notice a default grid that ends before the variables that matter have entered."""

import numpy as np

from kappalib.diagnostics.model import EXACT, SelectedModel
from kappalib.tuning.joint import Candidate

MAX_GRID_LENGTH = 3  # times the default grid's, which for the lasso ends a billion times lower


def ends_too_soon(candidate: Candidate, model: SelectedModel) -> bool:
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


def ends_at_the_choice(candidate: Candidate) -> bool:
    """Say whether a choice lies at the grid's end, with variables left and something to explain."""
    engine = candidate.tuner.engine
    if not _is_last(candidate) or candidate.support.all():
        return False
    return engine.refit_deviances(candidate.support[None])[0] > EXACT * engine.null_deviance


def _is_last(candidate: Candidate) -> bool:
    return candidate.position == len(candidate.tuner.engine.objective.grid_steps) - 1
