"""Select variables for a table, and probe the answer."""

from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from tqdm import tqdm

from kappalib import KappaClassifier, KappaCoxRegressor, KappaPoissonRegressor, KappaRegressor
from kappalib.algorithm import Curve
from kappalib.analysis.cautions import better_predictions, for_a_fixed_grid, seed_dependence
from kappalib.analysis.duplicates import near_duplicates
from kappalib.analysis.prediction import EXACT, SHRUNKEN, find_offer, held_out_losses
from kappalib.analysis.result import N_SEEDS, Analysis
from kappalib.checks import check_count, check_memory
from kappalib.datafiles.dataset import Dataset
from kappalib.datafiles.options import TableError
from kappalib.engine import check_data
from kappalib.estimators.linear import KappaLinearModel
from kappalib.penalties import Grouped
from kappalib.resampling import draw_folds, draw_splits
from kappalib.tuning import cautions
from kappalib.tuning.criteria import UndefinedCriterionError
from kappalib.tuning.joint import Candidate, JointTuner, make_joint_tuner
from kappalib.tuning.settings import check_settings
from kappalib.tuning.tuner import CRITERIA, Tuner

MAX_REACH = 3  # times the default grid's length, which for the lasso ends a billion times lower
ESTIMATORS = (KappaRegressor, KappaClassifier, KappaPoissonRegressor, KappaCoxRegressor)


def analyse(
    data: Dataset,
    penalty: str | None = "lasso",
    rule: str = "guarded",
    alpha: float = 0.1,
    n_splits: int = 20,
    seed: int = 0,
    n_jobs: int | None = None,
    n_seeds: int = N_SEEDS,
    progress: bool = False,
) -> Analysis:
    """Select variables, and probe the answer. A factor's columns are penalised as one group.

    No ``penalty`` means "auto" under the guarded rule, and the lasso under any other.
    """
    check_count("seed", seed, 0)
    check_count("The number of seeds", n_seeds)
    check_count("n_splits", n_splits)
    # Each seed keeps what both halves of each split select, at each lambda, for three penalties.
    n_bytes = n_seeds * n_splits * 600 * (16 + len(data.variables) // 8)
    check_memory(n_bytes, f"{n_seeds:,} seed(s) of {n_splits:,} splits")
    if len(candidates := set(data.variables) - set(data.force)) < 2:
        raise TableError(
            f"Kappa needs at least two variables to choose among, but has {len(candidates)}. "
            + " ".join(notice for notice in data.notices if notice.kind == "left out")
        )
    penalty = penalty or ("auto" if rule == "guarded" else "lasso")
    estimator = next(kind for kind in ESTIMATORS if kind._family == data.family)
    model = estimator(
        Grouped(data.variables, penalty),
        rule=rule,
        alpha=alpha,
        n_splits=n_splits,
        force=[j for j, name in enumerate(data.variables) if name in data.force],
        random_state=seed,
        n_jobs=n_jobs,
    )
    check_settings(model, [rule])
    checked = check_data(data.X, data.outcome, family=data.family, exposure=data.exposure)
    if checked.family.is_least_squares and (hopeless := list(cautions.about_response(checked))):
        raise TableError(hopeless[0])
    subjects = data.subjects
    strata = checked.family.strata(checked.y)
    folds = draw_folds(len(data.y), np.random.default_rng(seed), subjects, strata)
    criteria = list(dict.fromkeys([rule, "ratio", *CRITERIA]))
    bar = partial(tqdm, leave=False, disable=not progress)
    with bar(bar_format="selecting"):
        for length in range(1, MAX_REACH + 1):
            joint = make_joint_tuner(
                model, checked, subjects, criteria=criteria, grid_length=length
            )
            candidates = _defined_choices(joint, criteria, alpha)
            if not _is_cut_short(candidates[rule]):
                break
        model._adopt(candidates[rule], data.X, data.outcome)
        about_choice = cautions.about_choice(
            candidates[rule].tuner, rule, candidates[rule].position
        )
        found = [*data.cautions, *map(for_a_fixed_grid, about_choice)]

    scored = candidates | {SHRUNKEN: candidates["cv"]}
    by_fold = bar(held_out_losses(checked, scored, folds), "cross-validating", len(folds))
    losses = pd.concat(by_fold).sort_index()

    # Where the guard admits one set of variables, no seed could change the answer.
    seeds = range(seed, seed + n_seeds) if rule != "guarded" or joint.is_open else []
    curves = [_curves_of_seed(joint, model, each) for each in bar(seeds, "trying other seeds")]
    chosen = [joint.decide(rule, alpha, each) for each in curves] or [candidates[rule]] * n_seeds
    by_seed = Counter(data.variables_in(candidate.support) for candidate in chosen)
    units = subjects if checked.family.splits_by_row else folds[:, 0].argmax(axis=0)
    offer = find_offer(scored, losses, rule, units)
    alternatives = _alternatives(data, criteria, candidates, losses)
    tried = [tuner.engine.objective.name for tuner in joint.tuners]
    analysis = Analysis(data, model, alternatives, by_seed, found, tried, offer)
    analysis.cautions.extend(near_duplicates(analysis))
    analysis.cautions.extend(better_predictions(analysis))
    analysis.cautions.extend(seed_dependence(analysis, joint, curves))
    analysis.cautions.extend(cautions.about_convergence(joint.failures))
    return analysis


def _defined_choices(joint: JointTuner, criteria: list[str], alpha: float) -> dict[str, Candidate]:
    candidates = {}
    for criterion in reversed(criteria):  # the guarded rule last, to reuse the others' whole curve
        with suppress(UndefinedCriterionError):
            candidates[criterion] = joint.choose(criterion, alpha)
    rule = criteria[0]
    if len(joint.tuners) > 1:  # where the lasso alone selects the same, its fit is reported
        by_lasso = Candidate(joint.first, joint.first.choose(rule, alpha))
        if np.array_equal(by_lasso.support, candidates[rule].support):
            candidates[rule] = by_lasso
    return dict(reversed(candidates.items()))


def _is_cut_short(candidate: Candidate) -> bool:
    """Say whether a choice lies at the grid's end, with variables left and something to explain."""
    engine = candidate.tuner.engine
    if candidate.position < len(engine.objective.grid_steps) - 1 or candidate.support.all():
        return False
    return engine.refit_deviances(candidate.support[None])[0] > EXACT * engine.path().null_deviance


def _curves_of_seed(joint: JointTuner, model: KappaLinearModel, seed: int) -> dict[Tuner, Curve]:
    """Give the curves that the model would read with a seed."""
    splits = joint.first.splits
    if seed != model.random_state:
        data = joint.first.engine.data
        rng = np.random.default_rng(seed)
        strata = data.family.strata(data.y)
        splits = draw_splits("halves", len(data.y), model.n_splits, rng, data.subject_of, strata)
    return joint.curves(model.rule, splits)


def _alternatives(
    data: Dataset, criteria: list[str], candidates: dict[str, Candidate], losses: pd.DataFrame
) -> pd.DataFrame:
    selected = {
        name: data.variables_in(candidate.support) for name, candidate in candidates.items()
    }
    columns = {
        "lambda": {name: tuner.engine.lambdas[at] for name, (tuner, at) in candidates.items()},
        "selected": [selected.get(name) for name in criteria],
        "cv_error": losses.mean(),
        "penalty": {name: tuner.engine.objective.name for name, (tuner, _) in candidates.items()},
    }
    return pd.DataFrame(columns, pd.Index(criteria, name="criterion"))
