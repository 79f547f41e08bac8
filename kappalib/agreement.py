"""Equation (2): Cohen's kappa between two selections.

Many selections are compared at once, so each is stored as the bits of a few 64-bit words.
"""

from collections.abc import Iterable

import numpy as np

from kappalib.checks import check_count, positions


def kappa(first: Iterable[int], second: Iterable[int], n_features: int) -> float:
    r"""Measure how far two selections agree beyond chance.

    For sets of :math:`a` and :math:`b` variables out of :math:`p`, with :math:`c` in common,

    .. math:: \kappa = \frac{\Pr(a) - \Pr(e)}{1 - \Pr(e)} = \frac{2(pc - ab)}{a(p - b) + b(p - a)}.

    Two empty sets, or two full ones, score -1, as in the paper.

    Parameters
    ----------
    first, second : collections of int
        The positions of the selected columns, from 0.
    n_features : int
        The number of candidate variables :math:`p`.

    Returns
    -------
    float
        Between -1 and 1.

    Examples
    --------
    >>> kappa({0, 1, 4}, {0, 1, 4, 6}, n_features=8)
    0.75
    """
    check_count("n_features", n_features)
    masks = np.zeros((2, n_features), bool)
    masks[0, positions("first", first, n_features, None)] = True
    masks[1, positions("second", second, n_features, None)] = True
    one_split = to_bits(masks)[None, :, None]
    return paired_kappas(one_split, np.array([n_features])).item()


def paired_kappas(bits: np.ndarray, n_units: np.ndarray) -> np.ndarray:
    """Turn selections by (split, side, candidate) into kappas; each split has its own p."""
    a = count_bits(bits[:, 0])
    b = count_bits(bits[:, 1])
    in_both = count_bits(bits[:, 0] & bits[:, 1])
    p = np.maximum(n_units[:, None], a + b - in_both)  # a redundant variable counts where selected
    beyond_chance = 2 * (p * in_both - a * b)  # p^2 {Pr(a) - Pr(e)}
    room = p * (a + b) - 2 * a * b  # p^2 {1 - Pr(e)}, which is zero if both are empty or full
    return np.where(room > 0, beyond_chance / np.maximum(room, 1), -1.0)


def count_bits(bits: np.ndarray) -> np.ndarray:
    """Give the size of each selection."""
    counts = np.bitwise_count(bits)
    if counts.shape[-1] == 1:  # the usual case, in which a sum would be most of the work
        return counts[..., 0].astype(float)
    return counts.sum(axis=-1, dtype=float)


def empty_bits(shape: tuple[int, ...], n_units: int) -> np.ndarray:
    """Make an array of empty selections."""
    return np.zeros((*shape, n_units // 64 + 1), "<u8")


def to_bits(masks: np.ndarray) -> np.ndarray:
    """Pack boolean masks along their last axis."""
    bits = empty_bits(masks.shape[:-1], masks.shape[-1])
    octets = np.packbits(masks, axis=-1, bitorder="little")
    bits.view(np.uint8)[..., : octets.shape[-1]] = octets
    return bits


def from_bits(bits: np.ndarray, n_units: int) -> np.ndarray:
    """Unpack selections into boolean masks."""
    octets = np.ascontiguousarray(bits).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=n_units, bitorder="little").view(bool)
