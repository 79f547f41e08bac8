"""The notebooks' parameters. A name has one meaning, one type and one range in all of them.

Values may arrive as text, from a command line, and are read according to the parameter's name.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import yaml

from kappalib import checks
from kappalib.paper.designs import STRUCTURES
from kappalib.penalties import NAMED
from kappalib.tuning.criteria import RULES

Reader = Callable[[str, Any], Any]  # takes a parameter's name and its value
BYTES_PER_REPLICATE = 1000
BYTES_PER_CELL = 24  # of a simulated table, with its working copies


def literal(value: Any, any_case: bool = True) -> Any:
    """Read text as the number, boolean or None that it spells. papermill minds the case."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value)
    words = {"True": True, "False": False, "None": None} | ({"Null": None} if any_case else {})
    return words.get(value.capitalize() if any_case else value, value)


def _count(name: str, value: Any, minimum: int = 1) -> int:
    value = literal(value)
    # np.geomspace(50, 400, 4) misses its whole numbers by rounding.
    if isinstance(value, float) and math.isclose(value, np.rint(value)) and math.isfinite(value):
        value = round(value)
    checks.check_count(name, value, minimum)
    return int(value)


def _size(name: str, value: Any, bytes_each: int, minimum: int = 1) -> int:
    """Read a count of things, of which no chapter keeps less than some bytes each."""
    number = _count(name, value, minimum)
    checks.check_memory(bytes_each * number, f"{name} = {number:,}")
    return number


def _number(name: str, value: Any, low: float, high: float, ends: str = "()") -> float:
    checks.check_number(name, literal(value), low, high, ends)
    return float(value)


def _checked(name: str, value: Any, check: Callable[[str, Any], None]) -> Any:
    check(name, literal(value))
    return literal(value)


def _choice(choices: Collection[str]) -> Reader:
    return partial(_checked, check=partial(checks.check_choice, choices=choices))


def _optional(reader: Reader) -> Reader:
    return lambda name, value: None if literal(value) is None else reader(name, value)


def _text(name: str, value: Any) -> Any:
    """Read a name or a path. Anything else, such as a dict called ``cache``, is the user's own."""
    return str(value) if isinstance(value, str | Real | os.PathLike) else value


def list_items(name: str, value: Any) -> list[Any]:
    """Read "[a, b]" as a list of text, and any other single value as a list of one."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = yaml.load(value, yaml.BaseLoader)  # which leaves every item as text
        except yaml.YAMLError:
            raise ValueError(f'{name} must be a list such as ["a", "b"], not {value!r}.') from None
    return [] if value is None else checks.as_list(value)


def _list(name: str, value: Any, item: Reader, distinct: bool = True) -> list[Any]:
    if isinstance(value, str):
        value = f"[{value.strip('[]() ')}]"
    values = [item(name, entry) for entry in list_items(name, value)]
    if not values or (distinct and len(set(values)) < len(values)):
        kind = "different values" if distinct else "values"
        raise ValueError(f"{name} needs 1 or more {kind}, not {values}.")
    return values


def _coefficients(name: str, value: Any) -> list[float]:
    values = _list(name, value, FINITE, distinct=False)
    if not any(values):
        raise ValueError(
            f"{name} needs a value that is not zero: kappa cannot select the null model."
        )
    return values


def _range(name: str, value: Any) -> list[float]:
    values = _list(name, value, POSITIVE)
    if len(values) != 2:
        raise ValueError(f"{name} needs its two ends, such as [0.01, 100], not {values}.")
    return sorted(values)


FINITE = partial(_number, low=-math.inf, high=math.inf)
POSITIVE = partial(_number, low=0, high=math.inf)
SAMPLE_SIZE = partial(_size, bytes_each=500, minimum=12)
FLAG = partial(_checked, check=checks.check_flag)
# The settings of a simulation, which `your_study` can also sweep.
SETTINGS: dict[str, Reader] = {
    "sample_size": SAMPLE_SIZE,
    "sigma": POSITIVE,
    "correlation": partial(_number, low=-1, high=1),
    "n_splits": partial(_size, bytes_each=8000),
    "alpha": partial(_number, low=0, high=1, ends="[)"),
}
READERS: dict[str, Reader] = {
    **SETTINGS,
    "seed": partial(_count, minimum=0),
    "n_replicates": partial(_size, bytes_each=BYTES_PER_REPLICATE, minimum=2),
    "n_seeds": _optional(_count),
    "n_lambdas": partial(_size, bytes_each=4000, minimum=2),
    "n_jobs": partial(_checked, check=lambda name, value: checks.check_jobs(value)),
    "rule": _choice(RULES),
    "penalty": _choice(NAMED),
    "penalties": partial(_list, item=_choice(NAMED)),
    "sample_sizes": lambda name, value: sorted(_list(name, value, SAMPLE_SIZE)),
    "coefficients": _coefficients,
    "sigmas": partial(_list, item=POSITIVE),
    "lambda_range": _range,
    "corrected": FLAG,
    "scheduler": _text,
    "cache": _text,
}


def _text_or_list(name: str, value: Any) -> Any:
    is_list = isinstance(value, list) or re.fullmatch(r"\[.*,.*\]", str(value))
    return list_items(name, value) if is_list else _text(name, value)


def _own_data() -> dict[str, Reader]:
    """Give the readers of `your_data`. Elsewhere these common words are not ours."""
    from kappalib.datafiles.options import FAMILIES, ReadOptions

    by_default: dict[Any, Reader] = {(): list_items, None: _text}
    return {
        **{option.name: by_default.get(option.default, FLAG) for option in fields(ReadOptions)},
        "data_path": _text,
        "response": _text,
        "family": _choice(FAMILIES),
        "event": _text_or_list,
        "max_missing": _optional(partial(_number, low=0, high=1, ends="[]")),
        # A user's own table needs no path to draw, so its penalty may be left to the guarded rule.
        "penalty": _optional(_choice([*NAMED, "auto"])),
    }


# What `sweep` can name. Outside `your_study`, the two added words are not ours.
SWEPT: dict[str, Reader] = {
    **SETTINGS,
    "n_variables": partial(_size, bytes_each=4000, minimum=2),
    "signal": POSITIVE,
}
SYMBOLS = {"n": "sample_size", "p": "n_variables", "noise": "sigma", "B": "n_splits"}
# A user's older copy may have variables of these names, so they are read only on request.
ON_REQUEST: dict[str, Reader] = {
    "output_dir": _optional(_text),
    "structure": _choice(STRUCTURES),
    "n_variables": _optional(partial(_list, item=SWEPT["n_variables"], distinct=False)),
    "n_train": lambda name, value: _count(name, _number(name, value, 12, 96, "[]")),
}


def read_parameters(given: dict[str, Any], declared: Collection[str]) -> dict[str, Any]:
    """Give each known parameter its type, and refuse a value out of range."""
    readers = READERS | (_own_data() if is_own_data(declared) else {})
    if {"sigmas", "n_variables"} <= set(declared):  # sorting would part each n from its p
        readers["sample_sizes"] = partial(_list, item=SAMPLE_SIZE)
    if {"sweep", "values", "signal"} <= set(declared):
        readers["sweep"] = _sweep
        readers["signal"] = SWEPT["signal"]
        readers["n_variables"] = _optional(SWEPT["n_variables"])
        if "sweep" in given:  # which says what kind of numbers the values are
            sweep = _sweep("sweep", given["sweep"])
            numbers = partial(_list, f"values: {sweep}", item=SWEPT[sweep])
            readers["values"] = _optional(lambda _, values: sorted(numbers(values)))
    read = {name: readers[name](name, value) for name, value in given.items() if name in readers}
    _check_table(read)
    return read


def is_own_data(declared: Collection[str]) -> bool:
    """Tell `your_data`, of any release, from a notebook that merely has a ``data_path``."""
    return {"data_path", "response", "categorical", "skip_rows"} <= set(declared)


def unused_settings(changed: Collection[str], values: Mapping[str, Any]) -> list[str]:
    """Say if a parameter that was changed is the one that `your_study` sweeps."""
    swept = values.get("sweep", "")
    if "values" not in values or swept not in changed:
        return []
    return [
        f"{swept} = {values[swept]!r} is not used, because {swept} is the setting that is swept. "
        "List it in values, or set sweep to another setting."
    ]


def _check_table(read: dict[str, Any]) -> None:
    """Refuse rows and variables that fit in memory alone, but not as a table."""
    sizes = {name: read.get(name) for name in ("sample_size", "n_variables")}
    if read.get("sweep") in sizes and read.get("values"):
        sizes[read["sweep"]] = max(read["values"])
    n, p = sizes.values()
    if n and p:
        checks.check_memory(BYTES_PER_CELL * n * p, f"sample_size = {n:,} with n_variables = {p:,}")
    if "sigmas" in read and "sample_sizes" in read:  # Scenario II, which has sqrt(n) variables
        n = max(read["sample_sizes"])
        checks.check_memory(BYTES_PER_CELL * n**1.5, f"sample_sizes = {n:,}")


def _sweep(name: str, value: Any) -> str:
    checks.check_choice(name, value, [*SWEPT, *SYMBOLS])
    return SYMBOLS.get(value, value)
