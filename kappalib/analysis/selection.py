"""Select variables for a table, and probe the answer."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count
from tqdm import tqdm

from kappalib.analysis.cautions import about_the_fit, better_predictions, is_explained
from kappalib.analysis.duplicates import near_duplicates
from kappalib.analysis.prediction import cross_validate
from kappalib.analysis.result import N_SEEDS, Analysis
from kappalib.analysis.seeds import SeedTrials
from kappalib.checks import check_count, check_memory
from kappalib.datafiles.dataset import Dataset
from kappalib.datafiles.options import TableError
from kappalib.diagnostics import attempt
from kappalib.engine import check_data
from kappalib.estimators.generalised import BY_FAMILY
from kappalib.penalties import Grouped
from kappalib.tuning import cautions
from kappalib.tuning.competitors import UndefinedCriterionError
from kappalib.tuning.criteria import CRITERIA, Criterion, check_rule, needs_of
from kappalib.tuning.flow import Flow
from kappalib.tuning.joint import Candidate, JointTuner
from kappalib.tuning.model import SelectedModel
from kappalib.tuning.settings import Settings, check_penalty

MAX_THREADS = 4  # unless more are asked for; a shared machine has other work


def analyse(
    data: Dataset,
    penalty: str | None = "lasso",
    rule: str = "guarded",
    alpha: float = 0.1,
    n_splits: int = 20,
    seed: int = 0,
    n_jobs: int | None = None,
    n_seeds: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Select variables, and probe the answer. A factor's columns are penalised as one group.

    No ``penalty`` means "auto" under the guarded rule, and the lasso under any other. With no
    ``n_seeds``, up to ten are tried, and fewer where they are slow and the answer is settled.
    """
    n_jobs = min(cpu_count(), MAX_THREADS) if n_jobs is None else n_jobs
    _check_counts(data, seed, n_splits, N_SEEDS if n_seeds is None else n_seeds)
    splitting = {"n_splits": n_splits, "random_state": seed, "n_jobs": n_jobs}
    settings = _settings(data, penalty, rule, alpha, **splitting)
    criterion = CRITERIA[rule]
    checked = check_data(data.X, data.outcome, family=data.family, exposure=data.exposure)
    if checked.family.is_least_squares and (hopeless := list(cautions.about_response(checked))):
        raise TableError(hopeless[0])

    with tqdm(bar_format="selecting", leave=False, disable=not progress):
        flow = Flow.of(settings, checked, needs_of(CRITERIA.values()), data.subjects)
        choices = _defined_choices(flow, criterion, alpha)
        own = choices[rule]
        model = BY_FAMILY[data.family](**vars(settings))
        model._adopt(own, data.X, data.outcome)  # as if its own fit had made this choice
        found = [*data.cautions, *about_the_fit(own, criterion, data)]
    losses, offer = cross_validate(own.tuner.engine.data, choices, settings, progress)
    trials = SeedTrials(flow.joint_of(own), settings)
    supports = trials.supports(own, n_seeds, progress)

    by_seed = Counter(map(data.variables_in, supports))
    alternatives = _alternatives(data, rule, choices, losses)
    tried = [tuner.engine.objective.name for tuner in trials.joint.tuners]
    ranking = _ranking(data, own.model)
    n_run = len(trials.choices)
    analysis = Analysis(data, model, alternatives, by_seed, found, tried, offer, n_run, ranking)
    found += attempt("near duplicates", near_duplicates(analysis, own.model))
    found += better_predictions(analysis)
    found += trials.cautions(by_seed, ranking)
    found += cautions.about_convergence(flow.failures)
    return replace(analysis, cautions=[each for each in found if not is_explained(each, found)])


def _check_counts(data: Dataset, seed: int, n_splits: int, n_seeds: int) -> None:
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


def _settings(data: Dataset, penalty: str | None, rule: str, alpha: float, **rest: Any) -> Settings:
    check_rule(rule, alpha)
    grouped = Grouped(data.variables, penalty or ("auto" if CRITERIA[rule].pool else "lasso"))
    force = [j for j, name in enumerate(data.variables) if name in data.force]
    settings = Settings(grouped, rule=rule, alpha=alpha, force=force, **rest)
    check_penalty(settings, [CRITERIA[rule]])
    return settings


def _defined_choices(flow: Flow, rule: Criterion, alpha: float) -> dict[str, Candidate]:
    """Give the rule's choice, and then that of every other criterion that is defined."""
    others = {}
    for name, criterion in CRITERIA.items():  # before the rule, which can reuse their whole curve
        with suppress(UndefinedCriterionError):
            if criterion is not rule:
                others[name] = flow.tune(criterion, alpha)
    # A user of the command cannot pass a grid, so it goes on without waiting for evidence.
    own = flow.tune_by(partial(_plainest_choice, rule=rule, alpha=alpha), eager=True)
    return {rule.name: own} | others


def _plainest_choice(joint: JointTuner, rule: Criterion, alpha: float) -> Candidate:
    """Choose; where the lasso alone selects the same variables, take its fit."""
    by_lasso = Candidate(joint.first, rule.position(joint.first, alpha))
    by_all = joint.choose(rule, alpha)
    return by_lasso if np.array_equal(by_lasso.support, by_all.support) else by_all


def _ranking(data: Dataset, model: SelectedModel) -> list[str]:
    """Order the selected variables by the size of their effects, then the rest by their promise."""
    engine = model.engine
    effects = engine.refit(model.support).coef * engine.column_sds
    sizes = engine.layout.norms(effects[None])[0]
    selected = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    name_of = dict(zip(engine.layout.group_of, data.variables, strict=True))
    ranked = [name_of[variable] for variable in (*selected, *model.by_promise)]
    return list(dict.fromkeys([*ranked, *data.variables]))


def _alternatives(
    data: Dataset, rule: str, choices: dict[str, Candidate], losses: pd.DataFrame
) -> pd.DataFrame:
    criteria = list(dict.fromkeys([rule, *CRITERIA]))
    selected = {name: data.variables_in(choice.support) for name, choice in choices.items()}
    columns = {
        "lambda": {name: tuner.engine.lambdas[at] for name, (tuner, at) in choices.items()},
        "selected": [selected.get(name) for name in criteria],
        "cv_error": losses.mean(),
        "penalty": {name: tuner.engine.objective.name for name, (tuner, _) in choices.items()},
    }
    return pd.DataFrame(columns, pd.Index(criteria, name="criterion"))
