"""A penalty as the kernels see it: a table with one row for each ``penalties.Piece``."""

import math

from numpy import ndarray

from kappalib.engine.kernels.compiling import helper

SLOPE, BEND, RIDGE, END, END_LAMBDAS = range(5)  # the table's columns


@helper
def end_of(pieces: ndarray, piece: int, level: float) -> float:
    """Give the size at which a piece ends; piece -1 ends at zero."""
    end = pieces[piece, END] + pieces[piece, END_LAMBDAS] * level  # read first, to need no jump
    return 0.0 if piece < 0 else math.inf if piece == len(pieces) - 1 else end


@helper
def piece_at(pieces: ndarray, size: float, level: float, growing: bool) -> int:
    """Find the piece that holds a size; on a knot, the one that it is about to enter."""
    for piece in range(len(pieces) - 1):
        end = end_of(pieces, piece, level)
        if size < end or (size == end and not growing):
            return piece
    return len(pieces) - 1


@helper
def has_ridge(pieces: ndarray) -> bool:
    """Say whether the penalty's curvature changes with lambda."""
    found = False
    for piece in range(len(pieces)):
        found |= pieces[piece, RIDGE] != 0
    return found


@helper
def is_convex(pieces: ndarray) -> bool:
    """Say whether the penalty is sure to be convex."""
    return len(pieces) == 1 and pieces[0, BEND] >= 0


@helper
def is_smooth(pieces: ndarray) -> bool:
    """Say whether the penalty has no corner, not even at zero."""
    return len(pieces) == 1 and pieces[0, SLOPE] == 0


@helper
def curvature(pieces: ndarray, piece: int, level: float, multiplier: float) -> float:
    """Give p'' on a piece. A multiplier of zero marks a variable that is not penalised."""
    return (pieces[piece, BEND] + pieces[piece, RIDGE] * level) * (multiplier > 0)


@helper
def derivative(pieces: ndarray, piece: int, level: float, multiplier: float, size: float) -> float:
    """Give p' on a piece. The multiplier scales the slope alone."""
    slope = multiplier * level * pieces[piece, SLOPE]
    return slope + curvature(pieces, piece, level, multiplier) * size
