"""Reasons not to take a selection at face value. Each says what to do about it."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from kappalib.algorithm import LOW_STABILITY, TIE
from kappalib.checks import SelectionWarning

MAX_NAMED = 10
FEW_EVENTS = 20  # ten for each half, the usual least for a single coefficient


def warn_of_doubts(messages: list[str], depth: int = 0) -> None:
    """Issue doubts as warnings to the caller's caller, or to one ``depth`` calls further up."""
    for message in messages:
        warnings.warn(message, SelectionWarning, stacklevel=3 + depth)


def warn_of_failures(failures: int, depth: int = 0) -> None:
    """Report the fits that stopped short of the optimality conditions."""
    for message in doubt_convergence(failures):
        warnings.warn(message, ConvergenceWarning, stacklevel=3 + depth)


def doubt_convergence(failures: int) -> list[str]:
    """Say how many fits those were, if any."""
    if not failures:
        return []
    return [
        f"{failures} fit(s) did not converge, so their selections may be wrong. "
        "Drop nearly identical columns, correct wild values, or raise the smallest lambda."
    ]


def doubt_choice(stability: np.ndarray, strength: np.ndarray, chosen: int) -> list[str]:
    """Say why a choice should not be taken at face value, and what to do about it."""
    if stability.max() <= TIE:
        return [
            "There is no positive stability anywhere on the grid, so the choice means little. "
            "Kappa cannot select the null or the full model: check whether no variable, or every "
            "variable, matters (compare with BIC), and that the grid spans both."
        ]
    return [*_low_stability(stability, chosen), *_edge_of_grid(stability, strength, chosen)]


def _low_stability(stability: np.ndarray, chosen: int) -> list[str]:
    if stability.max() < LOW_STABILITY:
        return [
            f"Stability is low everywhere (at most {stability.max():.2f}): the halves do not agree "
            "on any set of variables. Kappa cannot select the null or the full model, so it may be "
            "that no variable matters, that all do, or that there are too few rows to tell."
        ]
    if stability[chosen] < LOW_STABILITY:
        return [
            f"Stability is low at the chosen model ({stability[chosen]:.2f}): half the data often "
            "selects other variables. Trust those with a high selection frequency most."
        ]
    return []


def _edge_of_grid(stability: np.ndarray, strength: np.ndarray, chosen: int) -> list[str]:
    if strength[chosen] == strength.min():
        return [
            "The choice lies at the edge of the grid, its least regularised end, so the grid may "
            "have forced it. Extend the grid toward weaker regularisation (smaller lambdas)."
        ]
    at_the_end = stability[strength.argmax()]
    peaks_at_the_end = np.count_nonzero(stability >= at_the_end - TIE) == 1
    if (peaks_at_the_end and at_the_end < 1 - TIE) or strength[chosen] == strength.max():
        return [
            "Stability is highest at the edge of the grid, its most regularised end, and may rise "
            "beyond it. Extend the grid toward stronger regularisation (larger lambdas)."
        ]
    return []


def doubt_extreme(is_full: bool, has_forced: bool) -> list[str]:
    """Explain the guarded rule's choice of the null or the full model."""
    beyond = " beyond the forced ones" if has_forced and not is_full else ""
    return [
        f"{'Every' if is_full else 'No'} variable is selected{beyond}. Kappa cannot judge the null "
        "or the full model, so this choice rests on the fit alone. Compare it with BIC."
    ]


def doubt_redundant(columns: np.ndarray, names: list[Any] | None) -> list[str]:
    """Name the columns that add nothing to the others."""
    if not len(columns):
        return []
    listed = ", ".join(repr(names[j]) if names else str(j) for j in columns[:MAX_NAMED])
    more = f" and {len(columns) - MAX_NAMED} more" if len(columns) > MAX_NAMED else ""
    return [
        f"These columns are constant, or are exact copies or combinations of others: {listed}"
        f"{more}. Kappa does not count them as candidates, and the data cannot tell a column from "
        "those that it repeats. Drop them to choose for yourself."
    ]


def doubt_response(y: np.ndarray) -> list[str]:
    """Notice a response that differs from its usual value in one row only."""
    usual = y[0] if y[0] == y[1] else y[2]
    if np.count_nonzero(y != usual) != 1:
        return []
    return [
        "The response differs from its usual value in only one row, so in every split a half holds "
        "one class and can select nothing. More events are needed."
    ]


def doubt_scores(scores: np.ndarray) -> list[str]:
    """Notice that the guard could score no model."""
    if np.isfinite(scores).any():
        return []
    return [
        "Every model has as many coefficients as there are independent rows or events, so the "
        "guard could judge none, and stability chose alone. Force fewer columns, or raise the "
        "lambdas."
    ]


def doubt_events(n_events: int, what: str) -> list[str]:
    """Notice outcomes too rare to be split."""
    if n_events >= FEW_EVENTS:
        return []
    return [
        f"There are only {n_events} {what}, so each half has fewer than {FEW_EVENTS // 2}. A "
        "single row can decide the selection: treat it as a guess until there are more."
    ]


def doubt_forced(separated: bool) -> list[str]:
    """Explain forced columns whose likelihood has no maximum."""
    if not separated:
        return []
    return [
        "The forced columns alone separate the outcomes: they predict some rows perfectly, so the "
        "sizes of their coefficients mean nothing. Check that none of them gives the outcome away, "
        "and merge rare levels."
    ]


def doubt_ending(share: float) -> list[str]:
    """Explain a stability that is low because this share of the splits had separated."""
    if share < 0.25:
        return []
    return [
        f"In {share:.0%} of the splits a half has no event, or is fitted perfectly, at the chosen "
        "lambda. Such splits count as disagreeing. Either a variable gives the outcome away, or "
        "there are too few events for so strong a model to be checked by halves."
    ]


def doubt_separation(separated: bool) -> list[str]:
    """Explain a selection whose likelihood has no maximum."""
    if not separated:
        return []
    return [
        "The selected variables separate the outcomes: they predict some rows perfectly, so the "
        "maximum-likelihood coefficients are infinite. A refit gets a slight ridge penalty to keep "
        "them finite. Trust their signs, but not their sizes. Look for a variable that gives the "
        "outcome away, a level that is too rare, or a value millions of times its column's others."
    ]


def doubt_subjects(subjects: ArrayLike | None) -> list[str]:
    """Notice row weights that were passed as ``fit``'s third argument, which is ``groups``."""
    values = np.asarray(subjects)
    if values.dtype.kind not in "iuf" or values.min() < 0:
        return []
    # Real subjects have whole numbers, and two or three of them could hardly be split.
    if (values % 1 == 0).all() and len(np.unique(values)) > 3:
        return []
    return [
        "groups looks like row weights, but is read as each row's subject. For weights, pass "
        "sample_weight=... by name."
    ]
