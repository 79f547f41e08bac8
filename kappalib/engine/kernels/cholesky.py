"""A Cholesky factor that gains and loses one variable at a time.

``factor[:size, :size]`` holds the upper triangle U of H = U'U, with 1 / U[a, a] on its diagonal.
Rows go in fours, which saves passes over a long vector, and short loops in a small one.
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
    """Take multiples of four rows off part of a vector."""
    a, b, c, d = uint64(first), uint64(first + 1), uint64(first + 2), uint64(first + 3)
    ta, tb, tc, td = times[a], times[b], times[c], times[d]
    for j in span(start, stop):
        vector[j] -= ta * factor[a, j] + tb * factor[b, j] + tc * factor[c, j] + td * factor[d, j]


@subroutine
def solve_lower(U: ndarray, size: int, v: ndarray) -> float:
    """Overwrite v with x, where U'x = v, and return x'x."""
    whole = size - size % 4
    squares = 0.0
    for first in range(0, whole, 4):
        a, b, c, d = uint64(first), uint64(first + 1), uint64(first + 2), uint64(first + 3)
        xa = v[a] = v[a] * U[a, a]
        xb = v[b] = (v[b] - xa * U[a, b]) * U[b, b]
        xc = v[c] = (v[c] - xa * U[a, c] - xb * U[b, c]) * U[c, c]
        xd = v[d] = (v[d] - xa * U[a, d] - xb * U[b, d] - xc * U[c, d]) * U[d, d]
        squares += xa * xa + xb * xb + xc * xc + xd * xd
        _subtract_four(U, first, v, first + 4, size, v)
    for row in span(whole, size):
        x = v[row] = v[row] * U[row, row]
        squares += x * x
        for j in span(row + uint64(1), size):
            v[j] -= x * U[row, j]
    return squares


@subroutine
def solve_upper(U: ndarray, size: int, v: ndarray) -> None:
    """Overwrite v with x, where Ux = v."""
    for first in range(size - 4, -1, -4):
        a, b, c, d = uint64(first), uint64(first + 1), uint64(first + 2), uint64(first + 3)
        xa, xb, xc, xd = v[a], v[b], v[c], v[d]
        for j in span(first + 4, size):
            xa -= U[a, j] * v[j]
            xb -= U[b, j] * v[j]
            xc -= U[c, j] * v[j]
            xd -= U[d, j] * v[j]
        xd = v[d] = xd * U[d, d]
        xc = v[c] = (xc - U[c, d] * xd) * U[c, c]
        xb = v[b] = (xb - U[b, d] * xd - U[b, c] * xc) * U[b, b]
        v[a] = (xa - U[a, d] * xd - U[a, c] * xc - U[a, b] * xb) * U[a, a]
    for left in range(size % 4, 0, -1):
        row = uint64(left - 1)
        x = v[row]
        for j in span(left, size):
            x -= U[row, j] * v[j]
        v[row] = x * U[row, row]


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
