"""Variations on Step 1: subjects, strata, the bootstrap, random weights, and folds.

Inside the library a set of splits is an array of row weights, indexed by (split, side, row).
Halves have weights 0 and 1, the bootstrap has counts, and random weighting has real numbers.
What scikit-learn calls the ``groups`` of rows are *subjects* here; groups are of columns.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kappalib.algorithm import draw_halves
from kappalib.checks import check_choice, check_count, check_memory, make_generator

SCHEMES = ("halves", "bootstrap", "weights")
N_FOLDS = 10
Resampling = str | Iterable[tuple[ArrayLike, ArrayLike]]


def half_splits(
    n_rows: int,
    n_splits: int = 20,
    *,
    groups: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    random_state: Any = None,
) -> list[tuple[np.ndarray, np.ndarray]]:
    r"""Split rows at random into two halves of :math:`\lfloor n / 2 \rfloor`, many times.

    These are the splits that the estimators draw from the same ``random_state``.

    Parameters
    ----------
    n_rows : int
        The sample size :math:`n`.
    n_splits : int, default=20
        The number of splits :math:`B`.
    groups : array-like of shape (n_rows,), optional
        Each row's subject. A subject's rows stay together, and the subjects are halved.
    strata : array-like of shape (n_rows,), optional
        Each row's stratum. Every stratum is shared as evenly as it can be.
    random_state : int, generator or None
        The source of randomness.

    Returns
    -------
    list of (rows, rows)
        Ready to pass as ``resampling``.
    """
    check_count("n_rows", n_rows, 2)
    splits = draw_splits("halves", n_rows, n_splits, make_generator(random_state), groups, strata)
    return [(np.flatnonzero(first), np.flatnonzero(second)) for first, second in splits]


def draw_splits(
    resampling: Resampling,
    n_rows: int,
    n_splits: int,
    rng: np.random.Generator,
    subjects: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    kept: np.ndarray | None = None,
    classes: np.ndarray | None = None,
) -> np.ndarray:
    """Return the row weights of every split. The rows' ``classes`` are the strata by default.

    If the ``n_rows`` were ``kept`` out of more, a user's labels and splits still refer to them all.
    """
    check_count("n_splits", n_splits)
    if not isinstance(resampling, str) and np.iterable(resampling):
        if subjects is not None or strata is not None:
            raise ValueError("Your own splits are used as they are: drop groups and strata.")
        return _given_splits(resampling, np.ones(n_rows, bool) if kept is None else kept)
    check_choice("resampling", resampling, SCHEMES)
    # Each split has three numbers of four bytes for each row, and some results for each lambda.
    check_memory(n_splits * (12 * n_rows + 8000), f"{n_splits:,} splits of {n_rows:,} rows")
    stratum_of = None if strata is None else label_codes("strata", strata, n_rows, kept)
    if strata is None and classes is not None:
        stratum_of = label_codes("strata", classes, n_rows)
    n = n_rows
    if subjects is not None:  # split the subjects, and give each row its subject's weight
        subject_of = label_codes("groups", subjects, n_rows, kept)
        n = int(subject_of.max()) + 1
        if n < 2:
            raise ValueError("groups names one subject, which cannot be split. Two are needed.")
        if stratum_of is not None:
            stratum_of = _strata_of_subjects(stratum_of, subject_of)
    if resampling != "halves":
        stratum_of = np.zeros(n, int) if stratum_of is None else stratum_of
        splits = _reweight(str(resampling), stratum_of, n_splits, rng)
    elif stratum_of is None:
        splits = draw_halves(n, n_splits, rng)
    else:
        splits = _stratified_halves(stratum_of, n_splits, rng)
    return splits if subjects is None else splits.take(subject_of, axis=2)


def draw_folds(
    n_rows: int,
    rng: np.random.Generator,
    subjects: ArrayLike | None = None,
    strata: np.ndarray | None = None,
) -> np.ndarray:
    """Return cross-validation folds as splits: the test rows first, the training rows second."""
    subject_of = np.arange(n_rows) if subjects is None else label_codes("groups", subjects, n_rows)
    place = rng.permutation(subject_of.max() + 1)  # of each subject, in the order of dealing
    if strata is not None:
        stratum_of = _strata_of_subjects(label_codes("strata", strata, n_rows), subject_of)
        place = np.argsort(np.lexsort((place, stratum_of)))
    fold_of_row = place[subject_of] % N_FOLDS
    test = fold_of_row == np.arange(fold_of_row.max() + 1)[:, None]
    return np.stack([test, ~test], axis=1).astype(np.float32)


def _stratified_halves(
    stratum_of: np.ndarray, n_splits: int, rng: np.random.Generator
) -> np.ndarray:
    """Shuffle the strata and the rows within each, and deal the rows out in turn, like cards."""
    n = len(stratum_of)
    splits = np.zeros((n_splits, 2, n), np.float32)
    for split in splits:
        within_stratum = rng.random(n)
        stratum_order = rng.permutation(stratum_of.max() + 1)
        deck = np.lexsort((within_stratum, stratum_order[stratum_of]))
        if n % 2:
            deck = np.delete(deck, rng.integers(n))
        sides = (np.arange(len(deck)) + rng.integers(2)) % 2  # either side may get the first card
        split[sides, deck] = 1
    return splits


def _reweight(
    scheme: str, stratum_of: np.ndarray, n_splits: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw bootstrap counts, or exponential weights, that keep each stratum's total."""
    splits = np.zeros((n_splits, 2, len(stratum_of)), np.float32)
    for stratum in range(stratum_of.max() + 1):
        members = np.flatnonzero(stratum_of == stratum)
        size = len(members)
        for sample in splits.reshape(2 * n_splits, -1):
            if scheme == "bootstrap":
                sample[members] = np.bincount(rng.integers(size, size=size), minlength=size)
            else:
                weights = rng.exponential(size=size)
                sample[members] = weights / weights.mean()
    return splits


def label_codes(
    name: str, labels: ArrayLike, n_rows: int, kept: np.ndarray | None = None
) -> np.ndarray:
    """Number the labels of the rows that are kept, in order of appearance."""
    values = np.asarray(labels)
    n_given = n_rows if kept is None else len(kept)
    if values.shape != (n_given,):
        raise ValueError(f"{name} needs one label for each of {n_given} rows, not {values.shape}.")
    rows = np.arange(n_rows) if kept is None else np.flatnonzero(kept)
    codes = pd.factorize(values[rows])[0]
    if codes.min() < 0:
        raise ValueError(f"{name} has no label in row {rows[codes.argmin()]}. Give every row one.")
    return codes


def _strata_of_subjects(stratum_of: np.ndarray, subject_of: np.ndarray) -> np.ndarray:
    """Give each subject a stratum; subjects with the same mix of strata count as alike."""
    present = np.zeros((subject_of.max() + 1, stratum_of.max() + 1), bool)
    present[subject_of, stratum_of] = True
    _, mixes = np.unique(present, axis=0, return_inverse=True)
    return mixes.ravel()


def _given_splits(pairs: Iterable[Any], kept: np.ndarray) -> np.ndarray:
    n_rows = len(kept)
    pairs = list(pairs)
    if not pairs:
        raise ValueError("resampling is empty. Pass a list of (rows, rows) pairs.")
    weights = np.zeros((len(pairs), 2, n_rows), np.float32)
    for b, pair in enumerate(pairs):
        if not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"Split {b} of resampling is not a pair (rows, rows).")
        for side, rows in enumerate(map(np.asarray, pair)):
            if rows.ndim != 1 or rows.dtype.kind not in "iu" or len(rows) < 2:
                raise ValueError(
                    f"Each side of split {b} in resampling must list two or more row positions. "
                    "For a boolean mask, pass numpy.flatnonzero(mask)."
                )
            if rows.min() < 0 or rows.max() >= n_rows:
                raise ValueError(f"Split {b} of resampling has rows outside 0 to {n_rows - 1}.")
            weights[b, side] = np.bincount(rows.astype(np.int64), minlength=n_rows)
    weights = weights.compress(kept, axis=2)
    if (too_few := weights.sum(axis=2).min(axis=1) < 2).any():
        raise ValueError(
            f"A side of split {too_few.argmax()} in resampling has fewer than two rows of positive "
            "weight. Give it more."
        )
    return weights
