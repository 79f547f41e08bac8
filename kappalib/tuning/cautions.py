"""Reasons not to take a selection at face value. Each says what to do about it."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from kappalib.algorithm import TIE
from kappalib.checks import Notice, SelectionWarning, a_few, a_few_names, caution
from kappalib.engine import NO_TRIALS, Data, Engine, tied_columns
from kappalib.tuning.criteria import Criterion
from kappalib.tuning.joint import Candidate
from kappalib.tuning.model import SelectedModel
from kappalib.tuning.rules import LOW_STABILITY

MAX_NAMED = 10
DOUBT = 0.01  # the level of the overall test, beyond which "no variable matters" is not offered
HEAVY_TIES = 0.1  # Breslow's method then shrinks a log hazard ratio by about 5% or more
FEW_EVENTS = 20  # ten for each half, the usual least for a single coefficient
FORCED_SEPARATE = (
    "The forced columns alone separate the outcomes: they predict some rows perfectly, so the "
    "sizes of their coefficients mean nothing. Check that none of them gives the outcome away, and "
    "merge rare levels."
)
SELECTED_SEPARATE = (
    "The selected variables separate the outcomes: they predict some rows perfectly, so the "
    "maximum-likelihood coefficients are infinite. A refit gets a slight ridge penalty to keep "
    "them finite. Trust their signs, but not their sizes. Look for a variable that gives the "
    "outcome away, a level that is too rare, or a value millions of times its column's others."
)


def warn(cautions: Iterable[Notice], depth: int = 0) -> None:
    """Issue cautions as warnings to the caller's caller, or to one ``depth`` calls further up."""
    for notice in cautions:
        category = ConvergenceWarning if notice.kind == "convergence" else SelectionWarning
        warnings.warn(notice, category, stacklevel=3 + depth)


def about_choice(
    candidate: Candidate, rule: Criterion, variables: list[str] | None = None
) -> Iterator[Notice]:
    """Say why a rule's choice should not be taken at face value.

    ``variables`` names the variable behind each column, where that is not the column itself.
    """
    tuner, position = candidate
    engine = tuner.engine
    layout = engine.layout
    names = variables or engine.data.names
    if engine.redundant.any():
        idle = layout.by_column(~layout.selected_units(~engine.redundant[None])[0])
        yield from about_redundant(engine.data.X, engine.redundant, names, idle)
    yield from about_response(engine.data)
    yield from about_separation(engine, position)
    ended = tuner.curve.fits.ended
    if ended is not None and (share := ended[:, position].mean()) >= 0.25:
        yield caution(
            "separation",
            f"In {share:.0%} of the splits a half has no event, or is fitted perfectly, at the "
            "chosen lambda. Such splits count as disagreeing. Either a variable gives the outcome "
            "away, or there are too few events for so strong a model to be checked by halves.",
        )
    if rule.is_guarded and not np.isfinite(tuner.scores).any():
        yield caution(
            "guard",
            "Every model has as many coefficients as there are independent rows or events, so the "
            "guard could judge none, and stability chose alone. Force fewer columns, or raise the "
            "lambdas.",
        )
    if rule.is_guarded and not 0 < (size := engine.path().sizes[position]) < engine.n_candidates:
        beyond = " beyond the forced ones" if len(layout.forced) and not size else ""
        yield caution(
            "guard",
            f"{'Every' if size else 'No'} variable is selected{beyond}. Kappa cannot judge the "
            "null or the full model, so this choice rests on the fit alone. Compare it with BIC.",
        )
    else:
        curve = tuner.curve
        yield from about_curve(
            curve.stability,
            engine.lambdas,
            position,
            lambda: layout.by_column(curve.frequency(position)),
            names,
            lambda: _something_matters(candidate),
        )


def _something_matters(candidate: Candidate) -> bool:
    """Say whether some variable, or some set on the path, plainly beats the null model."""
    engine = candidate.tuner.engine
    forced = ~engine.layout.penalised[engine.layout.group_of]
    null = SelectedModel(engine, forced, candidate.tuner.effective)
    if null.supported or null.better_sets:
        return True
    everything = null.adding(null.left_out.tolist())
    n_columns = everything.support.sum()
    if 2 * n_columns > engine.n_rows:  # the overall test needs a refit of them all
        return False
    gain = null.deviance - everything.deviance
    return null.test(gain, max(n_columns - forced.sum(), 1), everything.deviance, n_columns) < DOUBT


def about_convergence(failures: int) -> Iterator[Notice]:
    """Count the fits that stopped short of the optimality conditions."""
    if failures:
        yield caution(
            "convergence",
            f"{failures} fit(s) did not converge, so their selections may be wrong. "
            "Drop nearly identical columns, correct wild values, or raise the smallest lambda.",
        )


def about_curve(
    stability: np.ndarray,
    strength: np.ndarray,
    chosen: int,
    frequency: Callable[[], np.ndarray],
    names: list[Any] | None,
    something_matters: Callable[[], bool] = lambda: False,
) -> Iterator[Notice]:
    """Notice a low stability, and a choice that the grid's edge may have forced.

    ``frequency`` gives the share of the halves that select each column at the choice.
    ``something_matters`` says whether the data refute the null model, if that can be known.
    """
    peak = stability.max()
    if peak < LOW_STABILITY:
        yield _low_everywhere(peak, something_matters())
        if peak <= TIE:
            return
    elif stability[chosen] < LOW_STABILITY:
        shares = dict(zip(names or count(), frequency(), strict=False))
        ranked = sorted(
            (name for name in shares if shares[name] > 0.5), key=lambda name: -shares[name]
        )
        listed = a_few([f"{name} ({shares[name]:.0%})" for name in ranked], MAX_NAMED)
        advice = f"Trust most those that most halves select: {listed}."
        yield caution(
            "stability",
            f"Stability is low at the chosen model ({stability[chosen]:.2f}): half the data often "
            f"selects other variables. {advice if ranked else 'No variable is in most halves.'}",
        )
    strongest = strength.argmax()
    at_the_end = stability[strongest]
    peaks_at_the_end = np.count_nonzero(stability >= at_the_end - TIE) == 1
    if strength[chosen] == strength.min():
        yield caution(
            "weak end",
            "The choice lies at the edge of the grid, its least regularised end, so the grid may "
            "have forced it. Extend the grid toward weaker regularisation (smaller lambdas).",
        )
    elif (peaks_at_the_end and at_the_end < 1 - TIE) or strength[chosen] == strength[strongest]:
        yield caution(
            "strong end",
            "Stability is highest at the edge of the grid, its most regularised end, and may rise "
            "beyond it. Extend the grid toward stronger regularisation (larger lambdas).",
        )


def _low_everywhere(peak: float, something_matters: bool) -> Notice:
    finding = (
        "There is no positive stability anywhere on the grid, so the choice means little. Check "
        "that the grid reaches both the null and the full model."
        if peak <= TIE
        else f"Stability is low everywhere (at most {peak:.2f}): the halves do not agree on any "
        "set of variables."
    )
    reasons = (
        "Some variables do matter, but they may be too many, too weak or too alike."
        if something_matters
        else "It may be that no variable matters, that all do, or that there are too few rows."
    )
    limit = "Kappa cannot select the null or the full model, so compare with BIC."
    return caution("stability", f"{finding} {reasons} {limit}")


def about_redundant(
    X: np.ndarray, redundant: np.ndarray, names: list[Any] | None, idle: Any = True
) -> Iterator[Notice]:
    """Name the columns that add nothing, if they are in ``idle`` variables, and their sources.

    No column is to be dropped: a true variable's place might take all the others.
    """
    if not len(columns := np.flatnonzero(redundant & idle)):
        return
    labels = _labels(columns, names)
    sources = _labels(tied_columns(X, redundant, columns[:MAX_NAMED]), names)
    tie = (
        f"They are tied to {a_few_names(sources)}, and the data cannot tell which of these matter. "
    )
    yield caution(
        "redundant",
        "These columns are constant, or are exact copies or combinations of others: "
        f"{a_few_names(labels)}. {tie if sources else ''}They add nothing to the number of kappa's "
        "candidates, so they can stay.",
        *labels,
        *sources,
    )


def _labels(columns: np.ndarray, names: list[Any] | None) -> list[Any]:
    """Give some columns' names or positions; a factor's name, once."""
    return list(dict.fromkeys(names[j] if names else int(j) for j in columns))


def about_response(data: Data) -> Iterator[Notice]:
    """Notice outcomes too rare to be split, and times too coarse for Breslow's method."""
    n_events, what = data.family.count_events(data.y)
    if data.family.is_least_squares and n_events == 1:
        yield caution(
            "few events",
            "The response differs from its usual value in only one row, so in every split a half "
            "holds one class and can select nothing. More events are needed.",
        )
    elif not data.family.is_least_squares and n_events < FEW_EVENTS:
        yield caution(
            "few events",
            f"There are only {n_events} {what}, so each half has fewer than {FEW_EVENTS // 2}. A "
            "single row can decide the selection: treat it as a guess until there are more.",
        )
    if (share := data.family.tied_share(data.y)) > HEAVY_TIES:
        yield caution(
            "ties",
            f"The times are heavily tied: at a typical event, {share:.0%} of the others at risk "
            "have theirs too. Breslow's method, the only one here, then pulls every hazard ratio "
            "toward 1. Use finer times; or refit the selection elsewhere with exact ties, or with "
            "a discrete-time model.",
        )


def about_weights(data: Data, sample_weight: ArrayLike | None) -> Iterator[Notice]:
    """Notice a table of frequencies: whole weights, and a row for each class of the same X."""
    if data.weights is None or not data.family.event_is_response:
        return
    is_whole = (np.asarray(sample_weight, float) % 1 == 0).all()
    rows = [row.tobytes() for row in data.X] if is_whole else []
    # A few rows may share their X by chance, but in such a table most do.
    if len(set(rows)) < 0.75 * len(rows) and len(rows) == len(set(zip(rows, data.y, strict=True))):
        yield caution(
            "weights",
            "sample_weight looks like counts of trials, but weights are not counts: each row is "
            f"one observation, however heavy, so real effects will be missed. {NO_TRIALS}",
        )


def about_separation(engine: Engine, position: int | None) -> Iterator[Notice]:
    """Notice a likelihood with no maximum: of the forced columns, or of a model on the path."""
    if engine.family.is_least_squares:
        return
    forced = ~engine.layout.penalised[engine.layout.group_of]
    models = {FORCED_SEPARATE: forced} if forced.any() else {}
    if position is not None:
        models[SELECTED_SEPARATE] = engine.path().coef[position] != 0
    for text, support in models.items():
        if engine.refit(support).separated:
            labels = _labels(_separating(engine, support), engine.data.names)
            yield caution(
                "separation", f"{text} The cause lies in: {a_few_names(labels)}.", *labels
            )
            return


def _separating(engine: Engine, support: np.ndarray) -> np.ndarray:
    """Give the columns that separate alone; or else the groups that do; or else the whole model."""
    for part_of in (np.arange(len(support)), engine.layout.group_of):
        parts = np.unique(part_of[support])
        if separating := [k for k in parts if engine.refit(support & (part_of == k)).separated]:
            return np.flatnonzero(support & np.isin(part_of, separating))
    return np.flatnonzero(support)


def about_subjects(subjects: ArrayLike | None) -> Iterator[Notice]:
    """Notice row weights that were passed as ``fit``'s third argument, which is ``groups``."""
    values = np.asarray(subjects)
    if values.dtype.kind not in "iuf" or values.min() < 0:
        return
    # Real subjects have whole numbers, and two or three of them could hardly be split.
    if (values % 1 != 0).any() or len(np.unique(values)) <= 3:
        yield caution(
            "subjects",
            "groups looks like row weights, but is read as each row's subject. For weights, pass "
            "sample_weight=... by name.",
        )
