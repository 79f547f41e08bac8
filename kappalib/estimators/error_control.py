"""The unimodal bound of Shah and Samworth (2013) on stability selection's false positives."""

import math

import numpy as np

from kappalib.checks import check_number

# A high threshold leaves each half the most room, which matters when many variables are true.
AIMED_THRESHOLD = 0.9


def false_positive_bound(n_per_half: int, threshold: float, p: int, n_splits: int) -> float:
    """Give the bound when each half selects so many of p variables; infinity where it is void."""
    share = n_per_half / p
    step = 1 / (2 * n_splits)  # between two frequencies
    too_low = threshold <= 0.5 + max(step, min(share**2, step + 0.75 * share**2)) + 1e-12
    if too_low or 3 * share**2 > 1:
        return math.inf
    if threshold <= 0.75:
        return n_per_half * share / (2 * (2 * threshold - 1 - step))
    return n_per_half * share * 4 * (1 - threshold + step) / (1 + 2 * step)


def error_controls(max_false_positives: float, p: int, n_splits: int) -> tuple[int, float]:
    """Choose how many variables each half may select, and the threshold."""
    check_number("max_false_positives", max_false_positives, 0, np.inf)
    thresholds = np.arange(n_splits + 1, 2 * n_splits + 1) / (2 * n_splits)
    aimed = thresholds[thresholds >= AIMED_THRESHOLD][0]

    def allowed(n_per_half: int, threshold: float) -> bool:
        return false_positive_bound(n_per_half, threshold, p, n_splits) <= max_false_positives

    n_per_half = 1
    while allowed(n_per_half + 1, aimed):
        n_per_half += 1
    for threshold in thresholds:
        if allowed(n_per_half, threshold):
            return n_per_half, float(threshold)
    raise ValueError(
        f"No threshold keeps the bound below {max_false_positives:g} with {p} variable(s) and "
        f"{n_splits} split(s). Raise max_false_positives or n_splits; two variables are needed."
    )
