"""What a user is told: notices, and errors that name the cause and the fix."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class SelectionWarning(UserWarning):
    """A selection was made, but it should not be taken at face value."""


class Notice(str):
    """A sentence for the user. Programs sort and hide it by its attributes, never by its words."""

    kind: str  # what it is about, such as "separation" or "left out"
    columns: tuple[Any, ...]
    severity: str  # "detail" may be hidden; "note" is about the file; "caution" about the answer
    commands: tuple[str, ...] = ()  # parts of it to paste into a shell, which no line may break


def _notice(
    severity: str, kind: str, text: str, *columns: Any, commands: Iterable[str] = ()
) -> Notice:
    notice = Notice(text)
    vars(notice).update(kind=kind, columns=columns, severity=severity, commands=tuple(commands))
    return notice


detail = partial(_notice, "detail")
note = partial(_notice, "note")
caution = partial(_notice, "caution")


def as_list(value: Any) -> list[Any]:
    """Read any sequence as a list, and one thing, such as a name or a design, as a list of one.

    NumPy's scalars become Python's.
    """
    if isinstance(value, np.ndarray):
        return np.atleast_1d(value).tolist()
    # An ensemble can be iterated over, yet is one estimator.
    is_one = isinstance(value, str | Mapping) or hasattr(value, "fit")
    items = [value] if is_one or not isinstance(value, Iterable) else value
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def a_few(items: Sequence[object], limit: int) -> str:
    """List the first items, and count the rest."""
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(map(str, items[:limit])) + more


def a_few_names(names: Iterable[object]) -> str:
    """Quote the first ten names, and count the rest."""
    return a_few(list(map(repr, names)), 10)


def suggestion(word: object, choices: Iterable[object]) -> str:
    """Give the sentence that follows an unknown name: the nearest name, or the choices."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    if nearest := get_close_matches(str(word).casefold(), names, n=1):
        return f"Did you mean {names[nearest[0]]!r}?"
    listed = ", ".join(map(repr, list(names.values())[:20]))
    return f"Choose from {listed}{', ...' if len(names) > 20 else ''}."


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the named options."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name} {value!r}. {suggestion(value, choices)}")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    """Refuse anything but a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def check_number(name: str, value: Any, low: float, high: float, ends: str = "()") -> None:
    """Refuse anything but a number in an interval, whose ``ends`` are written as in ``"[)"``."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    above = number >= low if ends[0] == "[" else number > low
    below = number <= high if ends[1] == "]" else number < high
    if not (above and below):
        interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
        raise ValueError(f"{name} must be a number in {interval}, not {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Refuse anything but True or False: the text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


def check_jobs(n_jobs: Any) -> None:
    """Refuse a number of workers that joblib would not understand."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a number of workers or -1 for all, not {n_jobs!r}.")


def check_grid(lambdas: ArrayLike) -> np.ndarray:
    """Return a copy of a grid of penalty levels, in the order given."""
    advice = "Pass positive numbers such as numpy.geomspace(0.01, 100, 100), or None."
    try:
        grid = np.array(lambdas, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"lambdas is not a sequence of numbers. {advice}") from None
    if grid.ndim != 1 or not grid.size:
        raise ValueError(f"lambdas must be a flat sequence, and not empty. {advice}")
    if not (valid := (grid > 0) & (grid < np.inf)).all():
        raise ValueError(
            f"lambdas must be positive and finite, but holds {grid[~valid][0]}. {advice}"
        )
    return grid


def check_memory(n_bytes: float, setting: str) -> None:
    """Refuse a setting that would need most of this machine's memory."""
    if n_bytes < 1e9 or not hasattr(os, "sysconf"):
        return
    if n_bytes > 0.75 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise ValueError(
            f"{setting} would need {int(n_bytes) // 2**30:,} GiB of memory, which is more than "
            "this machine can spare. Ask for fewer."
        )


def positions(name: str, columns: Any, n_columns: int, names: list[Any] | None) -> list[int]:
    """Turn column positions, or a DataFrame's column names, into positions."""
    found = []
    for column in [columns] if isinstance(columns, str | Integral) else columns:
        if isinstance(column, str) and names is not None:
            if column not in names:
                raise ValueError(f"{name} names no column: {column!r}. {suggestion(column, names)}")
            column = names.index(column)
        if isinstance(column, bool) or not isinstance(column, Integral):
            raise ValueError(
                f"{name} must hold column positions, not {column!r}. "
                "For a boolean mask, pass numpy.flatnonzero(mask)."
            )
        if not 0 <= int(column) < n_columns:
            raise ValueError(f"{name} holds {column}, but positions run from 0 to {n_columns - 1}.")
        found.append(int(column))
    return found


def make_generator(random_state: Any) -> np.random.Generator:
    """Accept what scikit-learn and NumPy accept as a source of randomness."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be None, an integer from 0 or a generator, not {random_state!r}."
        ) from None
