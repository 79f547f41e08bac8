"""``penalty="auto"`` beside its rivals and ablations, all on the same data and splits."""

import os
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import joblib
import numpy as np
import pandas as pd

from kappalib.engine import Data, Objective, engine_maker
from kappalib.paper.batches import default_cache, run_batches
from kappalib.paper.designs import Design
from kappalib.paper.study import BATCH
from kappalib.penalties import AUTO
from kappalib.resampling import draw_splits
from kappalib.tuning import cautions
from kappalib.tuning.contest import Contest, Pick
from kappalib.tuning.criteria import information_values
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
    batches = [
        (design, range(n_replicates)[start : start + BATCH], list(penalties), n_splits, alpha, seed)
        for design in designs
        for start in range(0, n_replicates, BATCH)
    ]
    keys = [joblib.hash(("rivals", d.identity, d.label, repr(rest))) for d, *rest in batches]
    cache = default_cache() if cache is None else cache
    results = run_batches(
        _simulate,
        batches,
        n_jobs,
        label="Comparing the rules",
        scheduler=scheduler,
        cache=cache,
        keys=keys,
    )
    cautions.warn(cautions.about_convergence(sum(failures for _, failures in results)))
    columns = ["design", "replicate", "criterion", "penalty", "false_positives", "false_negatives"]
    return pd.DataFrame([row for rows, _ in results for row in rows], columns=columns)


def _simulate(
    design: Design, replicates: range, penalties: list[str], n_splits: int, alpha: float, seed: int
) -> tuple[list[tuple[Any, ...]], int]:
    names = list(dict.fromkeys([*AUTO, *penalties]))
    objectives = [Objective(name, design.p) for name in names]
    truth = design.beta != 0
    rows = []
    failures = 0
    for replicate in replicates:
        rng = design.generator(seed, replicate)
        data = Data(*design.draw(rng))
        splits = draw_splits("halves", design.n, n_splits, rng)
        make_engine = engine_maker(data)
        tuners = {o.name: Tuner(make_engine(o, None), splits) for o in objectives}
        picks: dict[tuple[str, str], Pick] = {}
        for name in penalties:
            picks |= {(rule, name): pick for rule, pick in _alone(tuners[name], alpha).items()}
        contest = Contest([tuners[name] for name in AUTO])
        picks |= {(rule, "auto"): pick for rule, pick in _pooled(contest, alpha).items()}
        for method, pick in picks.items():
            support = pick.support
            mistakes = (np.count_nonzero(support > truth), np.count_nonzero(support < truth))
            rows.append((design.label, replicate, *method, *mistakes))
        failures += sum(tuner.engine.failures for tuner in tuners.values())
    return rows, failures


def _alone(tuner: Tuner, alpha: float) -> dict[str, Pick]:
    positions = {
        "ratio": tuner.choose("ratio", alpha),
        "ratio, larger alpha": tuner.choose("ratio", LARGER_ALPHA),
        "guarded": tuner.choose("guarded", alpha),
        "score alone": int(tuner.scores.argmin()),
        "refit_ebic": tuner.choose("refit_ebic", alpha),
    }
    return {name: Pick(tuner, position) for name, position in positions.items()}


def _pooled(contest: Contest, alpha: float) -> dict[str, Pick]:
    def least(values: Callable[[Tuner], np.ndarray]) -> Pick:
        by_tuner = {tuner: values(tuner) for tuner in contest.tuners}
        best = min(by_tuner, key=lambda tuner: by_tuner[tuner].min())
        return Pick(best, int(by_tuner[best].argmin()))

    def stiffer(tuner: Tuner) -> np.ndarray:
        """Charge a variable log n in place of 1, which is nearly the price that abess charges."""
        return contest.scores[tuner] + (np.log(tuner.effective.n) - 1) * tuner.engine.path().df

    return {
        "guarded": contest.choose("guarded", alpha) if contest.is_open else contest.admitted[0],
        "score alone": least(contest.scores.__getitem__),
        "stiffer score alone": least(stiffer),
        "refit_ebic": least(
            lambda tuner: information_values("refit_ebic", tuner.engine, tuner.effective)
        ),
    }


def measured(name: str) -> pd.DataFrame:
    """Read what ``benchmarks/rivals.py`` measured with packages that the book does not install."""
    with (files("kappalib.paper") / "data" / f"measured_{name}.csv").open() as file:
        return pd.read_csv(file, dtype={"hits": str})
