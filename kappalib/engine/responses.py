"""Read classes, counts and survival times into the arrays that their families take."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

SURVIVAL_FORM = (
    "Pass two columns, the time and then the event (1 if it happened, 0 if the time is censored), "
    "or a structured array of scikit-survival."
)
NO_TRIALS = (
    "Successes out of trials are not supported, as counts, proportions or weights: give each trial "
    "a row of its own, with 0 or 1."
)


def read_classes(y: Any) -> tuple[np.ndarray, np.ndarray]:
    """Give the two labels in order, and y as 0 for the first and 1 for the second."""
    y = column_or_1d(y, warn=True)
    if (missing := pd.isna(y)).any():
        raise ValueError(
            f"The response y contains NaN or no label in row {missing.argmax()}. Drop such rows."
        )
    if y.dtype.kind == "f" and np.isinf(y).any():
        raise ValueError(f"The response y contains infinity in row {np.isinf(y).argmax()}.")
    try:
        classes, codes = np.unique(y, return_inverse=True)
    except TypeError:
        raise ValueError("Unknown label type: y mixes text with numbers. Use one kind.") from None
    if len(classes) == 1:
        raise ValueError(f"y holds one class, {classes.tolist()[0]!r}. Two are needed.")
    if len(classes) > 2 and y.dtype.kind == "f" and (y % 1 != 0).any():
        raise ValueError(
            f"Unknown label type: y is continuous. Use KappaRegressor for it. {NO_TRIALS}"
        )
    if len(classes) > 2:
        raise ValueError(
            f"Only binary classification is supported. y has {len(classes)} classes: merge them "
            f"into two, or tune a multinomial model with KappaSearch. {NO_TRIALS}"
        )
    return classes, codes.astype(float)


def read_exposure(exposure: Any, n_rows: int) -> np.ndarray:
    """Give each row's exposure, which is 1 by default. One number stands for all the rows."""
    if exposure is None:
        return np.ones(n_rows)
    if np.isscalar(exposure):
        exposure = np.full(n_rows, exposure)
    if np.shape(exposure) != (n_rows,):
        raise ValueError(f"exposure needs the shape ({n_rows},), not {np.shape(exposure)}.")
    values = as_numbers(exposure, "The exposure")
    if not values.all():
        raise ValueError(
            f"The exposure is zero in row {values.argmin()}, where nothing could be counted. "
            "Drop such rows."
        )
    return values


def read_survival(y: Any) -> np.ndarray:
    """Give the times and the events as two columns."""
    if isinstance(y, np.ndarray) and y.dtype.names and len(y.dtype.names) == 2:
        # The event is the boolean field, which scikit-survival puts first.
        fields = sorted(y.dtype.names, key=lambda name: y.dtype[name].kind == "b")
        y = np.column_stack([y[name] for name in fields])
    y = np.asarray(y)
    if y.ndim != 2 or y.shape[1] != 2:
        raise ValueError(f"A survival response cannot have the shape {y.shape}. {SURVIVAL_FORM}")
    times = as_numbers(y[:, 0], "The time")
    events = as_numbers(y[:, 1], "The event")
    if (bad := (events != 0) & (events != 1)).any():
        raise ValueError(f"The event is {events[bad][0]:g} in row {bad.argmax()}. {SURVIVAL_FORM}")
    return np.column_stack([times, events])


def as_numbers(values: Any, label: str) -> np.ndarray:
    """Refuse anything but finite numbers that are not negative."""
    values = np.asarray(values)
    try:
        if values.dtype.kind in "cmM":
            raise TypeError
        numbers = np.where(pd.isna(values), np.nan, values).astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{label} is not numeric. Convert it to plain numbers.") from None
    faults = {"NaN": np.isnan(numbers), "infinity": np.isinf(numbers), "negative": numbers < 0}
    for kind, bad in faults.items():
        if bad.any():
            raise ValueError(
                f"{label} is {kind} in {bad.sum()} row(s), first in row {bad.argmax()}. It must "
                "be finite and not negative: correct those rows, or drop them."
            )
    return numbers


def refuse_constant(values: np.ndarray) -> None:
    """Refuse a response that varies by no more than rounding."""
    if values.max() - values.min() <= 4e-15 * abs(values[0]):
        raise ValueError("The response y is constant, so no variable can explain it.")
