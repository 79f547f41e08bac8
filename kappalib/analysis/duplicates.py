"""Clusters of variables that carry nearly the same information."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kappalib.analysis.result import Analysis
from kappalib.checks import Notice, a_few, caution
from kappalib.tuning.model import LEVEL, SelectedModel

NEAR_DUPLICATE = 0.9  # a correlation, which matters if the halves also trade the two
DUPLICATE = 0.99
CLEAR_LEAD = 0.5  # in the share of the halves
MAX_NAMED = 6


def near_duplicates(analysis: Analysis, model: SelectedModel) -> Iterator[Notice]:
    """Give one caution for each cluster around the selected variables."""
    frequency = analysis.frequency
    for members, weakest in _clusters(_links(analysis, model)):
        ranked = [name for name in frequency.index if name in members]
        listed = a_few([f"{name!r} ({frequency[name]:.0%})" for name in ranked], MAX_NAMED)
        needed = [name for name in ranked if _is_needed(analysis, model, name, members)]
        if needed:
            verdict = f"The data plainly need {', '.join(map(repr, needed))}."
        elif frequency[ranked[0]] - frequency[ranked[-1]] >= CLEAR_LEAD:
            verdict = "The halves favour some, but those may only stand in for the others."
        else:
            verdict = "The data hardly say which one matters."
        advice = "The others may add nothing." if needed else "Read them as one variable."
        yield caution(
            "duplicates",
            f"These are near duplicates (correlations from {weakest:.2f}), with the share of "
            f"halves that select each: {listed}. {verdict} {advice}",
            *ranked,
        )


def _clusters(links: Iterator[tuple[set[str], float]]) -> list[tuple[set[str], float]]:
    """Join the pairs that share a variable; give each cluster with its weakest link."""
    clusters: list[tuple[set[str], float]] = []
    for pair, strength in links:
        for other in [cluster for cluster in clusters if cluster[0] & pair]:
            clusters.remove(other)
            pair |= other[0]
            strength = min(strength, other[1])
        clusters.append((pair, strength))
    return clusters


def _links(analysis: Analysis, model: SelectedModel) -> Iterator[tuple[set[str], float]]:
    """Pair each selected variable with those that could replace it.

    Two factors are alike by the root mean square of their canonical correlations, over the larger
    one's dimensions. So sharing one level counts for little.
    """
    data = analysis.data
    centred = data.X.to_numpy() - data.X.to_numpy().mean(axis=0)
    owner, names = pd.factorize(np.array(data.variables, object))
    basis = centred / np.linalg.norm(centred, axis=0)
    for factor in np.flatnonzero(np.bincount(owner) > 1):
        basis[:, owner == factor] = np.linalg.qr(centred[:, owner == factor])[0]
    dimensions = np.bincount(owner)
    frequency = analysis.frequency[names].to_numpy()

    for j, name in enumerate(names):
        if name not in analysis.selected or name in data.force:
            continue
        shared = np.bincount(owner, ((basis[:, owner == j].T @ basis) ** 2).sum(axis=0))
        likeness = np.sqrt(shared / np.maximum(dimensions, dimensions[j]))
        trading = (np.minimum(frequency, frequency[j]) < 0.9) & (frequency > 0.1)
        alike = (likeness > DUPLICATE) | (trading & (likeness >= NEAR_DUPLICATE))
        for k in np.flatnonzero(alike):
            if k != j and not _is_needed(analysis, model, name, {name, names[k]}):
                yield {name, names[k]}, likeness[k]


def _is_needed(analysis: Analysis, model: SelectedModel, name: str, alike: set[str]) -> bool:
    """Say whether one of some similar variables plainly improves a model that holds the others."""
    variables = analysis.data.variables
    columns = np.array([variable in alike for variable in variables])
    if model.engine.redundant[columns].any():  # of exact copies, none does
        return False
    group_of = model.engine.layout.group_of
    with_all = model.adding(group_of[columns].tolist())
    return with_all.p_values([group_of[variables.index(name)]])[0] < LEVEL
