"""``penalty="auto"`` beside its rivals and ablations, all on the same data and splits."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kappalib.checks import as_list
from kappalib.paper.batches import Workers, simulate_designs
from kappalib.paper.cache import design_key, is_own, usable_cache
from kappalib.paper.designs import Design
from kappalib.paper.methods import Method, draw_tuners
from kappalib.paper.published import measured as measured
from kappalib.penalties import AUTO
from kappalib.tuning import competitors
from kappalib.tuning.criteria import CRITERIA
from kappalib.tuning.joint import Candidate, JointTuner
from kappalib.tuning.tuner import Tuner

LARGER_ALPHA = 0.3  # the paper's own remedy for weak variables


def compare_rivals(
    designs: Sequence[Design],
    penalties: Sequence[str],
    *,
    n_replicates: int,
    n_splits: int,
    alpha: float,
    seed: int,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Give the ``false_positives`` and ``false_negatives`` of each method on each data set.

    A method is a ``criterion`` with a ``penalty``: "auto" for the three pooled paths, or one of
    ``penalties`` alone.
    """
    designs = as_list(designs)
    plan = (as_list(penalties), n_splits, alpha, seed)
    workers = Workers(n_jobs, scheduler, usable_cache(cache, list(filter(is_own, designs))))
    parts = simulate_designs(_simulate, designs, n_replicates, plan, workers, _key)
    columns = ["design", "replicate", "criterion", "penalty", "false_positives", "false_negatives"]
    return pd.DataFrame([row for rows in parts for row in rows], columns=columns)


def _key(design: Design, *rest: Any) -> tuple[Any, ...]:
    return "rivals", design_key(design), design.label, rest


def _simulate(design: Design, replicates: range, plan: Any) -> tuple[list[tuple[Any, ...]], int]:
    penalties, n_splits, alpha, seed = plan
    methods = [Method(name) for name in dict.fromkeys([*AUTO, *penalties])]
    truth = design.beta != 0
    rows = []
    failures = 0
    for replicate in replicates:
        drawn = draw_tuners(design, methods, n_splits, design.generator(seed, replicate))
        tuners = {method.penalty: tuner for method, tuner in zip(methods, drawn, strict=True)}
        chosen = {name: _alone(tuners[name], alpha) for name in penalties}
        chosen["auto"] = _pooled(JointTuner([tuners[name] for name in AUTO]), alpha)
        for penalty, candidates in chosen.items():
            for criterion, candidate in candidates.items():
                support = candidate.support
                mistakes = (np.count_nonzero(support > truth), np.count_nonzero(support < truth))
                rows.append((design.label, replicate, criterion, penalty, *mistakes))
        failures += sum(tuner.engine.failures for tuner in drawn)
    return rows, failures


def _alone(tuner: Tuner, alpha: float) -> dict[str, Candidate]:
    positions = {
        "ratio": CRITERIA["ratio"].position(tuner, alpha),
        "ratio, larger alpha": CRITERIA["ratio"].position(tuner, LARGER_ALPHA),
        "guarded": CRITERIA["guarded"].position(tuner, alpha),
        "score alone": int(tuner.scores.argmin()),
        "refit_ebic": CRITERIA["refit_ebic"].position(tuner, alpha),
    }
    return {name: Candidate(tuner, position) for name, position in positions.items()}


def _pooled(joint: JointTuner, alpha: float) -> dict[str, Candidate]:
    def least(by_tuner: dict[Tuner, np.ndarray]) -> Candidate:
        best = min(by_tuner, key=lambda tuner: by_tuner[tuner].min())
        return Candidate(best, int(by_tuner[best].argmin()))

    stiffer, ebic = {}, {}
    for tuner, scores in joint.scores.items():
        # A variable pays log n in place of 1, which is nearly the price that abess charges.
        stiffer[tuner] = scores + (np.log(tuner.effective.n) - 1) * tuner.engine.path().df
        ebic[tuner] = competitors.ebic(tuner, refitted=True)
    return {
        "guarded": joint.variables_by(CRITERIA["guarded"], alpha),
        "score alone": least(joint.scores),
        "stiffer score alone": least(stiffer),
        "refit_ebic": least(ebic),
    }
