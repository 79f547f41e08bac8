"""How well each choice predicts, and whether a larger model should be offered for that."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from kappalib.engine import Data, Refit, Runner, engine_maker
from kappalib.progress import follower
from kappalib.resampling import draw_folds
from kappalib.tuning.joint import Candidate
from kappalib.tuning.model import EXACT
from kappalib.tuning.settings import Settings
from kappalib.tuning.tuner import Choice, model_at

CLEARLY_WORSE = 1.05  # a ratio of errors, which must also differ by two standard errors
FAR_WORSE = 2.0  # a ratio at which it is enough that clearly most rows gain
SHRUNKEN = "cv, not refitted"  # the penalised fit that cross-validation chooses


class Offer(NamedTuple):
    """A model that predicts clearly better than the selection."""

    criterion: str
    penalty: str
    choice: Choice
    cv_error: float


def cross_validate(
    data: Data, choices: dict[str, Candidate], settings: Settings, progress: bool
) -> tuple[pd.DataFrame, Offer | None]:
    """Give each row's held-out loss under each choice, and any model to offer for prediction."""
    rng = np.random.default_rng(settings.random_state)
    folds = draw_folds(len(data.y), rng, data.subject_of, data.family.strata(data.y))
    choices = choices | {SHRUNKEN: choices["cv"]}
    tasks = [partial(held_out_losses, data, choices, fold) for fold in folds]
    runner = Runner(data.X.shape, settings.n_jobs, follower(progress))
    losses = pd.concat(runner.run(tasks, "cross-validating")).sort_index()
    units = data.subject_of if data.family.splits_by_row else folds[:, 0].argmax(axis=0)
    return losses, find_offer(choices, losses, settings.rule, units)


def held_out_losses(data: Data, choices: dict[str, Candidate], fold: np.ndarray) -> pd.DataFrame:
    """Give a fold's row losses, when the other rows select at each choice's lambda and refit.

    The empty and the full model owe nothing to a selection, so each is refitted as it is. Where the
    deviance does not split by row, the fold's rows share its mean.
    """
    family = data.family
    test, train = fold > 0
    deepest = dict(sorted(choices.values(), key=lambda choice: choice.position))  # the last stays
    make_engine = engine_maker(Data(data.X[train], data.y[train], family=family))
    # The default grid falls, and its tail is the slow part.
    engines = {
        tuner: make_engine(tuner.engine.objective, tuner.engine.lambdas[: position + 1])
        for tuner, position in deepest.items()
    }
    losses = {}
    for name, (tuner, position) in choices.items():
        engine = engines[tuner]
        size = tuner.engine.path().sizes[position]
        model: Choice | Refit
        if size == 0 or (size == tuner.engine.n_candidates and name != SHRUNKEN):
            model = engine.refit(choices[name].support)
        else:
            model = model_at(engine, min(position, len(engine.lambdas) - 1), name != SHRUNKEN)
        eta = data.X @ model.coef + model.intercept
        if family.splits_by_row:
            losses[name] = family.row_deviances(data.y[test], eta[test])
        else:
            losses[name] = data.held_out(eta, train, test)
    return pd.DataFrame(losses, np.flatnonzero(test))


def clearly_better(
    losses: pd.DataFrame, own: str, units: np.ndarray | None, ratio: float = CLEARLY_WORSE
) -> list[str]:
    """List the columns of row losses that clearly beat one, the best first.

    The rows of a unit, such as a subject, err together, so the units are what is independent.
    """
    means = losses.mean().sort_values(kind="stable")
    gains = losses.rsub(losses[own], axis=0)
    totals = gains if units is None else gains.groupby(units).sum()
    clear = (totals.mean() > 2 * totals.sem())[means.index] & (means[own] > ratio * means)
    # A few huge counts can swell the standard error past any gain, but they cannot sway the signs.
    most_gain = np.sign(totals).sum() > 2 * np.sqrt(len(totals))
    clear |= most_gain[means.index] & (means[own] > FAR_WORSE * means)
    return means.index[clear].tolist()


def find_offer(
    candidates: dict[str, Candidate], losses: pd.DataFrame, own: str, units: np.ndarray | None
) -> Offer | None:
    """Give the best of the larger models that predict clearly better, if there is one."""
    engine = candidates[own].tuner.engine
    # Where the outcomes are separated, the error only shows how far a slight ridge let the fit go.
    is_separated = engine.refit(candidates[own].support).separated
    if is_separated or losses[own].sum() <= EXACT * engine.path().null_deviance:
        return None
    size = engine.path().sizes[candidates[own].position]
    # Most of Cox's deviance is the same for every model, so its ratios say nothing.
    ratio = CLEARLY_WORSE if engine.family.splits_by_row else 1
    for name in clearly_better(losses, own, units, ratio):
        tuner, position = candidate = candidates[name]
        if tuner.engine.path().sizes[position] > size:
            choice = candidate.fit(refit=name != SHRUNKEN)
            return Offer(name, tuner.engine.objective.name, choice, float(losses[name].mean()))
    return None
