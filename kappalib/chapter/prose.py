"""Phrases made from results. Each one respects the direction of a change, and ties."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kappalib.paper.comparisons import AHEAD, BEHIND, TIED, leaders, standings
from kappalib.paper.designs import Design
from kappalib.penalties import Penalty, name_of

# The book's one name for each thing; book/glossary.md defines them.
LABELS = {
    "adaptive_lasso": "adaptive lasso",
    "elastic_net": "elastic net",
    "adaptive_elastic_net": "adaptive elastic net",
    "truncated_l1": "truncated L1",
    "ratio": "kappa (ratio)",
    "quantile": "kappa (quantile)",
    "guarded": "kappa (guarded)",
    "cp": "Cp",
    "cv_1se": "CV 1se",
    "refit_ebic": "refit EBIC",
    "true_model": "true-model rate",
    "correct_zeros": "correct zeros",
    "incorrect_zeros": "false negatives",
    "false_positives": "false positives",
    "rpe": "prediction error",
    "sigma": "σ",
}
ACRONYMS = {"scad", "mcp", "bic", "cv", "gcv", "aic", "gic", "ebic", "pass"}


def label(name: Any) -> Any:
    """Spell a penalty, a criterion or a measure as prose does."""
    name = name_of(name) if isinstance(name, Penalty) else name
    return name.upper() if name in ACRONYMS else LABELS.get(name, name)


def the(penalty: str) -> str:
    """Name a penalty within a sentence: "the lasso", but "SCAD"."""
    name = label(penalty)
    return name if name.isupper() else f"the {name}"


def the_rule(rule: str) -> str:
    """Say which kappa is meant, since its rules can behave very differently."""
    return f"kappa's {'PASS' if rule == 'pass' else rule} rule"


def capital(text: str) -> str:
    """Start a sentence, and leave acronyms alone."""
    return text[:1].upper() + text[1:]


def words(items: Iterable[Any], otherwise: str = "none") -> str:
    """Join items as "a, b and c"."""
    *first, last = [str(label(item)) for item in items] or [otherwise]
    return f"{', '.join(first)} and {last}" if first else last


def count(number: int, noun: str) -> str:
    """Give "1 variable" or "2 variables"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def variables(mask: Any) -> str:
    """Name the simulated variables in a mask, from x1."""
    return words((f"x{j + 1}" for j in np.flatnonzero(mask)), "no variable")


def mistakes(selected: np.ndarray, truth: np.ndarray) -> str:
    """Say what is wrong with a selection, if anything."""
    counts = {
        "false positive": int(np.count_nonzero(selected & ~truth)),
        "false negative": int(np.count_nonzero(truth & ~selected)),
    }
    return words((count(number, kind) for kind, number in counts.items() if number), "true model")


def change(first: float, last: float, style: str = ".2f") -> str:
    """Say "rises from a to b", "falls from a to b", or "stays at a" if they print alike."""
    start = format(first, style)
    end = format(last, style)
    if start == end:
        return f"stays at {start}"
    return f"{'rises' if last > first else 'falls'} from {start} to {end}"


def who_leads(scores: pd.DataFrame) -> str:
    """Say "A leads" or "A and B tie for the lead", of scores laid out by ``paired``."""
    best = leaders(scores)
    return f"{words(best)} {'leads' if len(best) == 1 else 'tie for the lead'}"


def against(scores: pd.DataFrame, name: str, other: str) -> str:
    """Say what ``name`` does: "beats B", "ties with B" or "trails B"."""
    best = leaders(scores[[name, other]])
    verb = "ties with" if len(best) == 2 else "beats" if best == [name] else "trails"
    return f"{verb} {label(other)}"


def tally(scores: pd.DataFrame, name: str, others: list[str]) -> str:
    """Count the settings in which a criterion is ahead of all the others, tied, or behind one."""
    results = standings(scores, name, [other for other in others if other in scores])
    outcomes = {AHEAD: "ahead", TIED: "tied", BEHIND: "behind"}
    counts = {word: (results == outcome).sum() for outcome, word in outcomes.items()}
    parts = [f"{word} in {number}" for word, number in counts.items() if number]
    return f"{words(parts)} of the {count(len(results), 'setting')}"


def population(design: Design) -> str:
    """Describe a design's variables and noise, naming the notebook parameters that set them."""
    truth = design.beta != 0
    values = words(f"{value:g}" for value in design.beta[truth])
    return (
        f"There are {design.p} variables. The response depends on {variables(truth)}, through the "
        f"`coefficients` {values}. Neighbouring variables have `correlation` "
        f"{design.correlation:g}, and the noise has standard deviation `sigma` = {design.sigma:g}."
    )
