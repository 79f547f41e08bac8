"""A Cholesky factor that gains and loses one variable at a time.

``factor[:size, :size]`` holds the upper triangle U of H = U'U, with 1 / U[a, a] on its diagonal.
"""

import math

from numpy import ndarray, uint64

from kappalib.engine.kernels.compiling import helper, span, subroutine

# A column whose unexplained variance is below this counts as a combination of the others.
MIN_PIVOT = 1e-11


@helper
def _subtract_four(
    factor: ndarray, first: int, times: ndarray, start: int, stop: int, vector: ndarray
) -> None:
    """Take multiples of four rows off part of a vector, in a quarter of the passes."""
    a = uint64(first)
    b, c, d = a + uint64(1), a + uint64(2), a + uint64(3)
    ta, tb, tc, td = times[a], times[b], times[c], times[d]
    for j in span(start, stop):
        vector[j] -= ta * factor[a, j] + tb * factor[b, j] + tc * factor[c, j] + td * factor[d, j]


@subroutine
def solve_lower(factor: ndarray, size: int, vector: ndarray) -> float:
    """Overwrite v with x, where U'x = v, and return x'x."""
    squares = 0.0
    for first in range(0, size, 4):
        end = min(first + 4, size)
        for a in span(first, end):
            value = vector[a] = vector[a] * factor[a, a]
            squares += value * value
            for b in span(a + uint64(1), end):
                vector[b] -= value * factor[a, b]
        if end < size:
            _subtract_four(factor, first, vector, end, size, vector)
    return squares


@subroutine
def solve_upper(factor: ndarray, size: int, vector: ndarray) -> None:
    """Overwrite v with x, where Ux = v."""
    for first in range((size - 1) // 4 * 4, -1, -4):
        end = min(first + 4, size)
        if end < size:
            a = uint64(first)
            b, c, d = a + uint64(1), a + uint64(2), a + uint64(3)
            known_a = known_b = known_c = known_d = 0.0
            for j in span(end, size):
                known_a += factor[a, j] * vector[j]
                known_b += factor[b, j] * vector[j]
                known_c += factor[c, j] * vector[j]
                known_d += factor[d, j] * vector[j]
            vector[a] -= known_a
            vector[b] -= known_b
            vector[c] -= known_c
            vector[d] -= known_d
        for row in range(end - 1, first - 1, -1):
            value = vector[uint64(row)]
            for j in span(row + 1, end):
                value -= factor[uint64(row), j] * vector[j]
            vector[uint64(row)] = value * factor[uint64(row), uint64(row)]


@helper
def append(factor: ndarray, size: int, column: ndarray, diagonal: float) -> bool:
    """Border H with a column, unless that would make it singular or indefinite.

    Either way, ``column`` is left as ``solve_lower`` leaves it.
    """
    pivot = diagonal - solve_lower(factor, size, column)
    if pivot <= MIN_PIVOT:
        return False
    for a in span(0, size):
        factor[a, size] = column[a]
    factor[size, size] = 1.0 / math.sqrt(pivot)
    return True


@helper
def finish_row(factor: ndarray, a: int, size: int, row: ndarray) -> bool:
    """Turn H's row a, from its diagonal on, into U's, unless H is not positive definite."""
    whole = a - a % 4
    for first in range(0, whole, 4):
        _subtract_four(factor, first, factor[:, a], a, size, row)
    for i in span(whole, a):
        above = factor[i, a]
        for b in span(a, size):
            row[b] -= above * factor[i, b]
    if not row[a] > MIN_PIVOT:
        return False
    inverse = 1.0 / math.sqrt(row[a])
    for b in span(a + 1, size):
        factor[a, b] = row[b] * inverse
    factor[a, a] = inverse
    return True


@helper
def remove(factor: ndarray, size: int, position: int) -> None:
    """Delete one variable, and restore the triangle by Givens rotations."""
    # Close the gap. Each later diagonal entry lands below the diagonal, so it is stored plainly.
    for a in range(size):
        if a > position:
            factor[a, a] = 1.0 / factor[a, a]
        for b in span(max(position, a - 1), size - 1):
            factor[a, b] = factor[a, b + uint64(1)]
    # Rotate each pair of rows so that the entry below the diagonal vanishes.
    for a in range(position, size - 1):
        inverse = 1.0 / math.sqrt(factor[a, a] ** 2 + factor[a + 1, a] ** 2)
        cosine = factor[a, a] * inverse
        sine = factor[a + 1, a] * inverse
        factor[a, a] = inverse
        for b in span(a + 1, size - 1):
            upper = factor[a, b]
            lower = factor[a + 1, b]
            factor[a, b] = cosine * upper + sine * lower
            factor[a + 1, b] = cosine * lower - sine * upper
