"""The simulation study: every criterion on the same data, replicate after replicate."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from kappalib.checks import as_list, check_choice, check_count, check_flag, check_grid, check_memory
from kappalib.paper.batches import Workers, simulate_designs
from kappalib.paper.cache import design_key, is_own, usable_cache
from kappalib.paper.designs import Design
from kappalib.paper.methods import PENALTIES, Method
from kappalib.paper.replicates import MEASURES, Plan, simulate
from kappalib.resampling import SCHEMES
from kappalib.tuning.criteria import check_rule
from kappalib.tuning.own import NameOrFunction, named_criteria

CRITERIA = ("ratio", "quantile", "cp", "bic", "cv", "gcv")
BYTES_PER_RESULT = 400  # of one row of a study, while its table is being made
SETTINGS = ["design", "n", "p", "sigma", "penalty", "criterion", "alpha"]
RESULTS = ["replicate", "lambda", *MEASURES, "support"]


def run_study(
    designs: Sequence[Design],
    methods: Sequence[Any] = PENALTIES,
    criteria: Sequence[NameOrFunction | Mapping[str, NameOrFunction]] = CRITERIA,
    *,
    n_replicates: int = 100,
    n_splits: int = 20,
    alpha: float | Sequence[float] = 0.1,
    resampling: str = "halves",
    seed: int = 0,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    cache_key: str | None = None,
    keep_support: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate each design, and score what each criterion selects.

    Within a replicate, all methods and criteria see the same data, splits and folds. These
    depend only on ``seed``, the design and the replicate's number. Wherever a sequence is taken,
    one item alone will do.

    Parameters
    ----------
    designs : sequence of Design
    methods : sequence of Method, of penalties, or of scikit-learn estimators
        A bare penalty has the default grid and scale. With "auto", the guarded rule chooses
        the penalty, and the other criteria tune the lasso. A selector or a sparse estimator is
        fitted once to each sample, as it is. Its rows have its class's name under ``penalty``,
        and "as fitted" under ``criterion``. Wrap it in a Method to give it another name.
        A grid or a scale for it is ignored with a warning, as are criteria if no penalty is given.
    criteria : sequence of str, of functions, or of dicts of them
        Rules, competitors and your own functions, as for :func:`kappalib.compare_criteria`;
        "kappa" is the ratio rule. A function's ``rng`` belongs to the replicate.
    n_replicates, n_splits, resampling, seed
        The size of the study, how samples are split, and the root of the random streams.
    alpha : float or sequence of float, default=0.1
        Several values give a row each.
    n_jobs : int, optional
        Worker processes; -1 for all cores.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    cache : path, optional
        A folder in which finished batches are kept, so that an interrupted study resumes.
        Entries are keyed by every setting and by the library's code, and a damaged one is
        computed again.
    cache_key : str, optional
        Your name for this version of your own code: a criterion, an estimator, a noise or a
        subclass of Design. A study with such code is cached only under a key. Change the key
        whenever you change the code, or anything that it reads from outside.
    keep_support : bool, default=False
        Add the column ``support``: the selected columns, as a tuple of positions from 0.
    progress : bool, default=True
        Show a progress bar, on the terminal or in Jupyter.

    Returns
    -------
    DataFrame
        One row per design, method, criterion, alpha and replicate, with ``lambda``,
        ``true_model``, ``correct_zeros``, ``incorrect_zeros``, ``false_positives`` and the ``rpe``
        of the least-squares refit. These are NaN where a criterion is undefined, and the support
        is None.
    """
    check_count("n_replicates", n_replicates)
    check_count("n_splits", n_splits)
    check_count("seed", seed, 0)
    check_flag("keep_support", keep_support)
    check_choice("resampling", resampling, SCHEMES)
    designs = as_list(designs)
    alphas = as_list(alpha)
    for value in alphas:
        check_rule("ratio", value)
    chosen = [
        method if isinstance(method, Method) else Method(method) for method in as_list(methods)
    ]
    _check_names("method", [method.label for method in chosen])
    named = _by_name(named_criteria(criteria, resampling))
    plan = Plan(chosen, named, alphas, n_splits, resampling, seed, keep_support)
    _check_names("design", [design.label for design in designs])
    _warn_of_unused(chosen, has_criteria=criteria is not CRITERIA and bool(named))
    for method in plan.methods:
        if method.lambdas is not None:
            check_grid(method.lambdas)
        for design in designs:
            method.objectives(design.p)  # refuses a bad penalty before any work starts
    labels = plan.labels()
    n_results = n_replicates * len(designs) * len(labels)
    check_memory(BYTES_PER_RESULT * n_results, f"{n_replicates:,} replicates")

    own_code = [
        *filter(callable, plan.criteria.values()),
        *(method.penalty for method in plan.methods if method.is_estimator),
        *(design_key(design) for design in designs if is_own(design)),
    ]
    workers = Workers(n_jobs, scheduler, usable_cache(cache, own_code, cache_key), progress)
    key = partial(_key, cache_key=cache_key)
    scores = simulate_designs(simulate, designs, n_replicates, plan, workers, key)
    about_designs = [(design.label, design.n, design.p, float(design.sigma)) for design in designs]
    study = pd.DataFrame(about_designs, columns=SETTINGS[:4])
    study = study.merge(pd.Series(range(n_replicates), name="replicate"), how="cross")
    study = study.merge(pd.DataFrame(labels, columns=SETTINGS[4:]), how="cross")
    study = study[[*SETTINGS, "replicate"]]
    study[["lambda", *MEASURES]] = np.concatenate([part.numbers for part in scores])
    if keep_support:
        study["support"] = [support for part in scores for support in part.supports]
    return study


def summarise(study: pd.DataFrame) -> pd.DataFrame:
    """Average a study over its replicates.

    Several studies may be concatenated. Their rows name only n, p and sigma of a design, so add
    a column for whatever else differs, as in ``study.assign(correlation=0.9)``. Such columns keep
    the studies apart, and join the summary. If none does, a warning says so.

    Returns
    -------
    DataFrame
        A row per setting and ``measure``, with its ``mean``, ``sd``, Monte Carlo standard error
        ``se`` and ``count`` of replicates.
    """
    added = study.columns.difference([*SETTINGS, *RESULTS], sort=False)
    settings = [*SETTINGS, *(name for name in added if _tells_studies_apart(study, name))]
    grouped = study.groupby(settings, sort=False, dropna=False)
    if "replicate" not in study or (grouped["replicate"].nunique() < grouped.size()).any():
        warnings.warn(
            "Some rows have the same settings and no replicate number of their own, so different "
            "studies may be averaged. To keep them apart, label each before you join them, as in "
            "study.assign(design='mine'). To pool them, give every row its own replicate number.",
            stacklevel=2,
        )
    parts = {name: grouped[name].agg(["mean", "std", "sem", "count"]) for name in MEASURES}
    summary = pd.concat(parts, names=["measure"]).rename(columns={"std": "sd", "sem": "se"})
    return summary.reset_index()


def _tells_studies_apart(study: pd.DataFrame, name: str) -> bool:
    """Say whether an added column is a setting that varies where the usual ones do not.

    Each value of a setting has all the replicates from 0. A user's own measure scatters them.
    """
    if "replicate" not in study or not study[name].map(is_hashable).all():
        return False
    parts = study.groupby([*SETTINGS, name], sort=False, dropna=False)["replicate"]
    are_whole = (parts.nunique() == parts.max() + 1).all()
    return are_whole and parts.ngroups > study.groupby(SETTINGS, dropna=False).ngroups


def _by_name(pairs: list[tuple[str, NameOrFunction]]) -> dict[str, NameOrFunction]:
    named: dict[str, NameOrFunction] = {}
    for name, criterion in pairs:
        if named.setdefault(name, criterion) != criterion:
            raise ValueError(
                f"Two criteria are named {name!r}. Give each its own name in a dict, as in "
                '["bic", {"one": first, "other": second}].'
            )
    return named


def _check_names(kind: str, labels: list[str]) -> None:
    if not labels or len(set(labels)) < len(labels):
        raise ValueError(f"Pass at least one {kind}, each with its own name, not {labels}.")


def _warn_of_unused(methods: list[Method], has_criteria: bool) -> None:
    estimators = [method for method in methods if method.is_estimator]
    unused = [
        f"the grid and scale of {method.label}"
        for method in estimators
        if method.lambdas is not None or method.scale != "mean"
    ]
    if has_criteria and estimators == methods:  # or else they serve the penalties
        unused.append("the criteria")
    if unused:
        warnings.warn(
            f"An estimator is fitted as it is, so the study ignores {' and '.join(unused)}. "
            "To tune it on a grid, wrap it in KappaSearch or GridSearchCV, and pass that alone.",
            stacklevel=3,
        )


def _key(design: Design, replicates: range, plan: Plan, cache_key: str | None) -> tuple[Any, ...]:
    """Give all that a batch depends on, including what a user's own penalty computes."""
    methods = [
        method.penalty if method.is_estimator else (method.objectives(design.p), _grid(method))
        for method in plan.methods
    ]
    return design_key(design), replicates, methods, plan[1:], cache_key


def _grid(method: Method) -> list[float] | None:
    return None if method.lambdas is None else check_grid(method.lambdas).tolist()
