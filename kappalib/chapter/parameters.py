"""The notebooks' parameters. A name has one meaning, one type and one range in all of them.

Values may arrive as text, from a command line, and are read according to the parameter's name.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import fields
from typing import Any

import yaml

from kappalib import checks
from kappalib.algorithm import RULES
from kappalib.penalties import NAMED

Reader = Callable[[str, Any], Any]


def literal(value: Any, any_case: bool = True) -> Any:
    """Read text as the number, boolean or None that it spells. papermill minds the case."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value)
    words = {"True": True, "False": False, "None": None} | ({"Null": None} if any_case else {})
    return words.get(value.capitalize() if any_case else value, value)


def _count(minimum: int) -> Reader:
    def read(name: str, value: Any) -> int:
        value = literal(value)
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        checks.check_count(name, value, minimum)
        return int(value)

    return read


def _replicates(name: str, value: Any) -> int:
    number = _count(2)(name, value)
    checks.check_memory(200 * number, f"{number:,} replicates")  # no chapter keeps less of each
    return number


def _number(low: float, high: float, ends: str = "()") -> Reader:
    def read(name: str, value: Any) -> float:
        checks.check_number(name, literal(value), low, high, ends)
        return float(value)

    return read


def _checked(check: Callable[[str, Any], None]) -> Reader:
    def read(name: str, value: Any) -> Any:
        check(name, literal(value))
        return literal(value)

    return read


def _choice(choices: Collection[str]) -> Reader:
    return _checked(lambda name, value: checks.check_choice(name, value, choices))


def _optional(reader: Reader) -> Reader:
    return lambda name, value: None if literal(value) is None else reader(name, value)


def _text(name: str, value: Any) -> str | None:
    return None if value is None else str(value)


def _items(name: str, value: Any) -> list[Any]:
    """Read "[a, b]" as a list of text, and any other single value as a list of one."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = yaml.load(value, yaml.BaseLoader)  # which leaves every item as text
        except yaml.YAMLError:
            raise ValueError(f'{name} must be a list such as ["a", "b"], not {value!r}.') from None
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _list(item: Reader, minimum: int = 1, distinct: bool = True) -> Reader:
    def read(name: str, value: Any) -> list[Any]:
        if isinstance(value, str):
            value = f"[{value.strip('[]() ')}]"
        values = [item(name, entry) for entry in _items(name, value)]
        if len(values) < minimum or (distinct and len(set(values)) < len(values)):
            raise ValueError(
                f"{name} needs {minimum} or more{' different' * distinct} values, not {values}."
            )
        return values

    return read


def _coefficients(name: str, value: Any) -> list[float]:
    values = _list(_number(-math.inf, math.inf), distinct=False)(name, value)
    if not any(values):
        reason = "kappa cannot select the null model"
        raise ValueError(f"{name} needs a value that is not zero: {reason}.")
    return values


def _range(name: str, value: Any) -> list[float]:
    values = _list(POSITIVE)(name, value)
    if len(values) != 2:
        raise ValueError(f"{name} needs its two ends, such as [0.01, 100], not {values}.")
    return sorted(values)


POSITIVE = _number(0, math.inf)
SHARE = _number(0, 1, "[]")
FLAG = _checked(checks.check_flag)
READERS: dict[str, Reader] = {
    "seed": _count(0),
    "n_replicates": _replicates,
    "n_splits": _count(1),
    "n_seeds": _count(1),
    "n_lambdas": _count(2),
    "n_jobs": _checked(lambda name, value: checks.check_jobs(value)),
    "alpha": _number(0, 1, "[)"),
    "rule": _choice(RULES),
    "penalty": _choice(NAMED),
    "penalties": _list(_choice(NAMED)),
    "sample_size": _count(12),
    "sample_sizes": lambda name, value: sorted(_list(_count(12))(name, value)),
    "coefficients": _coefficients,
    "correlation": _number(-1, 1),
    "sigma": POSITIVE,
    "sigmas": _list(POSITIVE),
    "lambda_range": _range,
    "corrected": FLAG,
    **dict.fromkeys(["scheduler", "cache"], _text),
}


def _own_data() -> dict[str, Reader]:
    """Give the readers of `your_data`. Elsewhere these common words are not ours."""
    from kappalib.datafiles.options import FAMILIES, ReadOptions

    by_default: dict[Any, Reader] = {(): _items, None: _text}
    options = {o.name: by_default.get(o.default, FLAG) for o in fields(ReadOptions)}
    return options | {
        **dict.fromkeys(["data_path", "response"], _text),
        "family": _choice(FAMILIES),
        "max_missing": _optional(SHARE),
        # A user's own table needs no path to draw, so its penalty may be left to the guarded rule.
        "penalty": _optional(_choice([*NAMED, "auto"])),
    }


# The settings of `your_study`, of which `sweep` names one.
SWEPT = {key: READERS[key] for key in ["sample_size", "sigma", "correlation", "n_splits", "alpha"]}
SWEPT |= {"n_variables": _count(2), "signal": POSITIVE}
SYMBOLS = {"n": "sample_size", "p": "n_variables", "noise": "sigma", "B": "n_splits"}


def read_parameters(given: dict[str, Any], declared: Collection[str]) -> dict[str, Any]:
    """Give each known parameter its type, and refuse a value out of range."""
    readers = READERS | _own_data() if "data_path" in declared else READERS
    if {"sweep", "values", "signal"} <= set(declared):
        readers = readers | SWEPT | {"sweep": _sweep, "n_variables": _optional(_count(2))}
        if "sweep" in given:  # which says what kind of numbers the values are
            sweep = _sweep("sweep", given["sweep"])
            numbers = _list(SWEPT[sweep])
            readers["values"] = _optional(lambda _, values: sorted(numbers(sweep, values)))
    return {name: readers[name](name, value) for name, value in given.items() if name in readers}


def _sweep(name: str, value: Any) -> str:
    checks.check_choice(name, value, [*SWEPT, *SYMBOLS])
    return SYMBOLS.get(value, value)
