"""A Cholesky factor that gains and loses one variable at a time.

``factor[:size, :size]`` holds the upper triangle U of H = U'U, with 1 / U[a, a] on its diagonal.
"""

import math

from numpy import ndarray, uint64

from kappalib.engine.kernels.compiling import helper, span

# A column whose unexplained variance is below this counts as a combination of the others.
MIN_PIVOT = 1e-11


@helper
def solve_lower(factor: ndarray, size: int, vector: ndarray) -> float:
    """Overwrite v with x, where U'x = v, and return x'x."""
    squares = 0.0
    for a in span(0, size):
        value = vector[a] * factor[a, a]
        vector[a] = value
        squares += value * value
        for b in span(a + uint64(1), size):
            vector[b] -= value * factor[a, b]
    return squares


@helper
def solve_upper(factor: ndarray, size: int, vector: ndarray) -> None:
    """Overwrite v with x, where Ux = v."""
    for a in range(size - 1, -1, -1):
        known = 0.0
        for b in span(a + 1, size):
            known += factor[a, b] * vector[b]
        vector[a] = (vector[a] - known) * factor[a, a]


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
    for i in range(0, whole, 4):  # four rows above at once, for fewer passes over this one
        u0 = factor[i]
        u1 = factor[i + 1]
        u2 = factor[i + 2]
        u3 = factor[i + 3]
        c0, c1, c2, c3 = u0[a], u1[a], u2[a], u3[a]
        for b in span(a, size):
            row[b] -= c0 * u0[b] + c1 * u1[b] + c2 * u2[b] + c3 * u3[b]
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
