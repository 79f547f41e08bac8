"""Kappa and its competitors, side by side on one data set."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kappalib.checks import Notice, caution, make_generator
from kappalib.engine import check_data
from kappalib.penalties import Penalty
from kappalib.resampling import Resampling
from kappalib.tuning import cautions
from kappalib.tuning.competitors import UndefinedCriterionError
from kappalib.tuning.criteria import Needs, needs_of
from kappalib.tuning.flow import Flow
from kappalib.tuning.own import KAPPA, NameOrFunction, as_criterion, named_criteria
from kappalib.tuning.settings import Settings, check_penalty, check_settings

PAPER_CRITERIA = ("kappa", "cp", "bic", "cv", "gcv")


def compare_criteria(
    X: ArrayLike,
    y: ArrayLike,
    penalty: str | Penalty = "lasso",
    lambdas: ArrayLike | None = None,
    scale: str = "mean",
    *,
    family: str = "gaussian",
    exposure: ArrayLike | None = None,
    criteria: Sequence[NameOrFunction | Mapping[str, NameOrFunction]] = PAPER_CRITERIA,
    rule: str = "ratio",
    alpha: float = 0.1,
    n_splits: int = 20,
    resampling: Resampling = "halves",
    refit: bool = True,
    force: Sequence[int | str] | None = None,
    groups: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    r"""Choose lambda by kappa and by its competitors, on the same path.

    With df non-zero coefficients and the penalised fit's SSE, the competitors minimise:

    ========== ================================================================================
    ``cp``     :math:`\mathrm{SSE}/\hat\sigma^2 - n + 2\,\mathrm{df}`, where
               :math:`\hat\sigma^2 = \mathrm{RSS}/(n - p - 1)` in the full model
    ``gcv``    :math:`\mathrm{SSE} / \{n (1 - \mathrm{df}/n)^2\}`
    ``aic``    :math:`n \log(\mathrm{SSE}/n) + 2\,\mathrm{df}`
    ``bic``    :math:`n \log(\mathrm{SSE}/n) + \log(n)\,\mathrm{df}`
    ``gic``    :math:`n \log(\mathrm{SSE}/n) + \log\log(n) \log\max(n, p)\,\mathrm{df}`
    ``ebic``   BIC plus :math:`2 \log\binom{p}{\min(k, p/2)}`, for :math:`k` selected variables
    ``cv``     the squared error of 10-fold cross-validation
    ``cv_1se`` the same, taking the largest lambda within one standard error of the minimum
    ========== ================================================================================

    ``refit_bic`` and ``refit_ebic`` are ``bic`` and ``ebic`` with the SSE of the least-squares
    refit. Ties go to the largest lambda. Except in cross-validation, fits with
    :math:`\mathrm{df} \ge n - 1` are passed over. Where :math:`p \ge n - 5`, ``gic``, ``ebic`` and
    the two refitted criteria stop at :math:`n / \log n` coefficients besides the forced ones, and
    at :math:`n / 2` in all.

    In the other families the deviance over its dispersion replaces both
    :math:`n \log(\mathrm{SSE}/n)` and :math:`\mathrm{SSE}/\hat\sigma^2`, and the deviance replaces
    any other squared error. Cox's :math:`n` is the number of events, and it has no GCV.

    Parameters
    ----------
    X, y, penalty, lambdas, scale, family, exposure, force, sample_weight
        As for :func:`fit_path`. With ``penalty="auto"`` the guarded rule chooses the penalty, and
        the other criteria tune the lasso.
    criteria : sequence of str, of functions, or of dicts of them
        Any of the above; "kappa", which follows ``rule``; the name of a rule; or your own, as in
        the notes. A function's row has its name, or its key in a dict.
    rule, alpha, n_splits, resampling, refit, random_state, n_jobs, progress
        As for :class:`KappaRegressor`, which makes the same choice from the same seed.
    groups, strata : array-like of shape (n_samples,), optional
        As for :func:`half_splits`. The folds keep a subject's rows together too, and :math:`n`
        becomes the number of independent rows that the data are worth.

    Returns
    -------
    DataFrame
        A row for each criterion: its ``lambda``, its ``support`` (a tuple of positions), and the
        model's ``coef`` and ``intercept``; with "auto", its ``penalty`` too. An undefined
        criterion, such as Cp at :math:`p \ge n - 1`, has NaN and None there, and a warning says
        why.

    Notes
    -----
    Your own criterion is a function ``criterion(X, y, path)``. It gets the path as
    :func:`fit_path` gives it, and returns a position in ``path.lambdas``. It also gets those of
    these parameters that it names. Give the first three no default.

    =================== =======================================================================
    ``splits``          kappa's splits, as pairs of arrays of row numbers. A bootstrap sample
                        repeats rows. ``resampling="weights"`` has no rows to hand over.
    ``folds``           cross-validation's pairs (training rows, test rows)
    ``path_on(rows)``   the path of the same penalty, scale, family and grid on those rows, in
                        the order of ``path.lambdas``. The same rows are fitted only once.
    ``rng``             a NumPy generator that follows the seed, and starts afresh at each call
    =================== =======================================================================

    X and y are arrays, without the rows of weight zero; two classes are 0 and 1. Where a
    sample's outcomes are separated, ``path_on`` repeats its last fit. If the default grid is
    carried on, the function is called again with the longer path.
    """
    named = named_criteria(criteria, resampling)
    cautions.warn(cautions.about_subjects(groups))
    data = check_data(X, y, sample_weight, family=family, exposure=exposure)
    cautions.warn(cautions.about_weights(data, sample_weight))
    rng = make_generator(random_state)
    settings = Settings(
        penalty,
        lambdas,
        scale,
        rule=rule,
        alpha=alpha,
        n_splits=n_splits,
        resampling=resampling,
        refit=refit,
        force=force,
        random_state=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    check_settings(settings)
    own_seed = cache(lambda: rng.integers(2**63))  # drawn after the splits, and only if asked for
    meant = [
        as_criterion(name, entry, rule, lambda: np.random.default_rng(own_seed()))
        for name, entry in named
    ]
    check_penalty(settings, meant)
    # With folds always, a generator that is passed in moves on alike whatever the criteria.
    flow = Flow.of(settings, data, needs_of(meant) | Needs.FOLDS, groups, strata)
    rows: list[tuple[Any, ...]] = []
    found: list[Notice] = []
    for (_, entry), criterion in zip(named, meant, strict=True):
        try:
            candidate = flow.tune(criterion, alpha)
        except UndefinedCriterionError as error:
            found.append(caution("undefined", f"{error}. Use the other criteria."))
            rows.append((np.nan, None, None, np.nan, None))
            continue
        if entry == KAPPA:
            found += cautions.about_choice(candidate, criterion)
        found += cautions.about_response(data)
        engine = candidate.tuner.engine
        found += cautions.about_separation(engine, candidate.position)
        choice = candidate.fit(refit)
        support = tuple(np.flatnonzero(choice.support).tolist())
        coef = tuple(choice.coef.tolist())
        rows.append((choice.lambda_, support, coef, choice.intercept, engine.objective.name))
    cautions.warn([*dict.fromkeys(found), *cautions.about_convergence(flow.failures)])
    columns = ["lambda", "support", "coef", "intercept", "penalty"]
    index = pd.Index([name for name, _ in named], name="criterion")
    table = pd.DataFrame(rows, index, columns)
    return table if len(flow.joint().tuners) > 1 else table.drop(columns="penalty")
