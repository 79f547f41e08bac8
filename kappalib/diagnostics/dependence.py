"""Are the rows independent? If not, both halves hold the same noise, and agree on it."""

import numpy as np
import pandas as pd

from kappalib.engine import Data
from kappalib.tuning.model import EXACT, SelectedModel

MIN_REPEATS = 5
MIN_REPEATED_SHARE = 0.05
BEYOND_CHANCE = 20  # times as many rows have copies as chance would give them
MIN_CORRELATION = 0.25
STANDARD_ERRORS = 4
SELDOM = 0.25  # of the steps back that chance would give
BEYOND_RESPONSE = 3  # standard errors
CURVE_DEGREE = 4
MAX_CURVES = 5
MIN_SETS = 10  # matched ones; chance could give each of fewer pairs one event
NEARLY_ALL = 0.95  # a few sets may have lost their case to a gap


def is_matched(data: Data) -> bool:
    """Say whether the subjects are sets that each compare exactly one of a class with others."""
    if data.subject_of is None or (classes := data.family.strata(data.y)) is None:
        return False
    # A matched study can also be written as survival data, whose times then say nothing.
    if len(np.unique(data.y.reshape(len(classes), -1)[:, 0])) > 2:
        return False
    sizes = np.bincount(data.subject_of)
    events = np.bincount(data.subject_of, classes)
    has_one = np.array([events == 1, sizes - events == 1])[:, sizes > 1]
    # Attempts until a success hold one event too, but their number is not planned.
    n_planned = np.bincount(sizes)[2:].max(initial=0)
    if n_planned < max(MIN_SETS, len(sizes) / 2) or has_one.mean(axis=1).max() < NEARLY_ALL:
        return False
    first_row = np.unique(data.subject_of, return_index=True)[1][data.subject_of]
    return bool((data.X[first_row] != data.X).any())


def count_repeats(model: SelectedModel) -> int:
    """Count the rows that are copies of others, if they are many and chance cannot explain them.

    Where rows coincide by chance, many also differ in just one column. So the pairs that agree in
    all the other columns, times the chance of agreeing in that one, say how many copies to expect.
    """
    data = model.engine.data
    least = max(MIN_REPEATS, MIN_REPEATED_SHARE * len(data.y))
    # A copy has its original's residual, but for rounding.
    residuals = np.sort(model.residuals)
    if np.count_nonzero(residuals[1:] - residuals[:-1] <= 1e-12 * abs(residuals[1:])) < least:
        return 0
    columns = [*data.X.T, *data.y.reshape(len(data.y), -1).T]
    keys = sum(_hashes(column, j) for j, column in enumerate(columns))
    _, distinct, counts = np.unique(keys, return_index=True, return_counts=True)
    if (n_copies := len(data.y) - len(distinct)) < least:
        return 0
    by_chance = 1 / BEYOND_CHANCE  # so one row alone, such as a row of zeros, may repeat freely
    for j, column in enumerate(columns):
        nearly_equal = _equal_pairs((keys - _hashes(column, j))[distinct])
        share = _equal_pairs(column[distinct]) / max(_equal_pairs(0 * distinct), 1)
        by_chance = max(by_chance, nearly_equal * share)
    return n_copies if np.sum(counts > 1) > BEYOND_CHANCE * by_chance else 0


def _hashes(column: np.ndarray, place: int) -> np.ndarray:
    """Give a number for each cell. Their sum over a row's columns identifies the row."""
    return pd.util.hash_array(pd.util.hash_array(column + 0.0) + np.uint64(place))


def _equal_pairs(values: np.ndarray) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1)) / 2


def serial_correlation(model: SelectedModel) -> float:
    """Give the rank correlation of neighbouring residuals if it is clear, and not due to sorting.

    Sorting by a column whose effect is curved makes residuals follow each other too. So a smooth
    curve in each such column is taken out of them first.
    """
    engine = model.engine
    n = engine.n_rows
    least = max(MIN_CORRELATION, STANDARD_ERRORS / n**0.5)
    if _lag_one(model.residuals) < least or model.deviance <= EXACT * engine.null_deviance:
        return 0.0
    X = engine.data.X
    in_order = np.flatnonzero(_are_sorted(X))
    changes = (X[1:] != X[:-1])[:, in_order]  # a copy of those columns could be as large as X
    n_changes = changes.sum(axis=0)
    # One column stands for all those that only mark a stretch, such as hundreds of sites.
    stretch = np.append(0, changes[:, n_changes <= 2].any(axis=1).cumsum())
    by_stretch = np.bincount(stretch, model.predictor) / np.bincount(stretch)
    finest = np.argsort(-n_changes)[: min(MAX_CURVES, np.sum(n_changes > 2))]
    places = _ranks(np.column_stack([by_stretch[stretch], X[:, in_order[finest]]]))
    curves = np.polynomial.legendre.legvander(places, CURVE_DEGREE).reshape(n, -1)
    residuals = _less(curves, _ranks(model.residuals)[:, 0])  # which two outliers cannot sway
    if (correlation := _lag_one(residuals)) < least:
        return 0.0
    # The response may be sorted only within the levels of those columns.
    is_within = ~changes[:, n_changes < n / 2].any(axis=1)
    if _may_be_sorted(engine.data.y.reshape(n, -1), is_within):
        return correlation if _beyond_the_response(model, residuals, curves) else 0.0
    return correlation


def _may_be_sorted(y: np.ndarray, is_within: np.ndarray) -> bool:
    """Say whether the response seldom steps back over some level, as when it is sorted."""
    is_above = y > np.quantile(y, np.linspace(0, 0.95, 20), axis=0)[:, None]  # by level, then row
    steps = np.diff(is_above.astype(np.int8), axis=1)[:, is_within]
    backward = np.minimum(np.sum(steps > 0, axis=1), np.sum(steps < 0, axis=1))
    # One extreme row at the edge of a stretch makes no step back, and that shows no order.
    return bool(np.any(backward.clip(1) < SELDOM * is_within.sum() * is_above.var(axis=1)))


def _beyond_the_response(model: SelectedModel, residuals: np.ndarray, curves: np.ndarray) -> bool:
    """Say whether a residual tells more about the next row than that row's own response does.

    If the response alone set the order, it does not. In a random walk it does: of two rows with
    one response, that which follows the higher residual has the lower prediction.
    """
    y = model.engine.data.y.reshape(len(residuals), -1)[1:]
    coarsest_last = sorted(y.T, key=lambda column: -len(np.unique(column)))
    # Ties are broken at random, since near rows share their drift, and a difference would lose it.
    order = np.lexsort([np.random.default_rng(0).random(len(y)), *coarsest_last])
    previous = np.diff(residuals[:-1][order])
    predictions = np.diff(_ranks(model.predictor)[1:, 0][order])
    products = -previous * _less(np.diff(curves[1:][order], axis=0), predictions)
    # Neighbouring differences share a row, which adds a half to the variance of their sum.
    return products.sum() > BEYOND_RESPONSE * np.sqrt(1.5 * products @ products) + 1e-6


def _less(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values - columns @ np.linalg.lstsq(columns, values)[0]


def _lag_one(centred: np.ndarray) -> float:
    return float(centred[1:].dot(centred[:-1])) / max(float(centred.dot(centred)), 1e-300)


def _ranks(columns: np.ndarray) -> np.ndarray:
    """Give each column's ranks, spread from -1 to 1."""
    return (2 * pd.DataFrame(columns).rank().to_numpy() - 1) / len(columns) - 1


def _are_sorted(X: np.ndarray) -> np.ndarray:
    """Mark the columns that hardly ever step back: they are sorted, if only within groups."""
    rises = np.count_nonzero(X[1:] > X[:-1], axis=0)
    falls = np.count_nonzero(X[1:] < X[:-1], axis=0)
    onward = np.maximum(rises, falls)
    backward = np.minimum(rises, falls)
    return (onward > 0) & (backward <= np.maximum(3, onward / 10))
