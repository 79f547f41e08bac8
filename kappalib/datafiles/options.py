"""What a user can say about a file, and the limits on its size."""

import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

MAX_BYTES = 500_000_000  # of the file, and of a workbook once unpacked
MAX_CELLS = 25_000_000  # of the table, and of the design once factors are encoded
MAX_COLUMNS = 100_000
FAMILIES = ("gaussian", "binomial", "poisson", "cox")


class TableError(ValueError):
    """The file cannot be read as it is. The message names the cause and the remedy."""


def _option(default: Any, metavar: str | None, description: str) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": description})


@dataclass(frozen=True)
class ReadOptions:
    """The reader's options. The command's flags and the notebook's parameters share their names."""

    drop: Sequence[str] = _option((), "COLUMN", "columns to leave out")
    force: Sequence[str] = _option((), "COLUMN", "columns that are always in the model")
    categorical: Sequence[str] = _option((), "COLUMN", "columns to treat as categories")
    keep: Sequence[str] = _option((), "COLUMN", "predictors that only look like IDs or dates")
    subject: str | None = _option(None, "COLUMN", "keep rows with the same value in the same half")
    missing: Sequence[str] = _option((), "WORD", "more spellings of a missing value")
    drop_missing: bool = _option(False, None, "leave out rows that have missing values")
    skip_rows: Sequence[str | int] = _option((), "ROW", "rows to ignore, counted from 1")
    sheet: str | None = _option(None, "NAME", "the sheet of a workbook")
    encoding: str | None = _option(None, "NAME", "such as utf-8 or cp1252")
    delimiter: str | None = _option(None, "CHARACTER", "one character, 'tab' or 'space'")
    decimal: str | None = _option(None, "MARK", "'.' or ','")
    transpose: bool = _option(False, None, "the file has a variable in each row")
    max_missing: float | None = _option(None, "SHARE", "leave out columns with more gaps, as 0.1")
    impute: bool = _option(
        False, None, "fill gaps with the column's median, or a level of their own"
    )
    family: str = _option("gaussian", "NAME", "binomial (yes/no), poisson (counts) or cox (times)")
    event: str | Sequence[str] | None = _option(
        None,
        "COLUMN[=VALUE]",
        "what marks an event, for cox or binomial; repeat it for more values",
    )
    exposure: str | None = _option(
        None, "COLUMN", "the time or population behind each count, not its logarithm"
    )

    def spell(self, mention: str = "", **settings: Any) -> str:
        """Write options into a message: the mention of one, or settings to add to these.

        No message spells an option itself, so that a notebook can have its parameters named.
        """
        words = [_flag(mention)] if mention else []
        for name, value in settings.items():
            if value is True:
                words.append(_flag(name))
            elif name == "skip_rows":
                words += [_flag(name), *map(str, value)]
            else:
                words += [_flag_with(name, item) for item in as_items(value)]
        return " ".join(words)

    def rerun(self, path: str, **changes: Any) -> str:
        """Say how to analyse the file again, with some options replaced."""
        file = f"./{path}" if path.startswith("-") else path
        settings = changes | self.given() | changes  # the changes come first, and prevail
        return f"run: kappalib select {shlex.quote(file)} {self.spell(**settings)}"

    def given(self) -> dict[str, Any]:
        """Give the options that are not at their defaults."""
        defaults = vars(ReadOptions)
        return {name: value for name, value in vars(self).items() if value != defaults[name]}

    def __post_init__(self) -> None:
        # Names are text even where they arrive as numbers, and one name stands for a list of one.
        for name, option in self.__dataclass_fields__.items():
            value = getattr(self, name)
            if option.default == () or (name == "event" and len(as_items(value)) > 1):
                object.__setattr__(self, name, tuple(map(str, as_items(value))))
            elif option.default is None and value is not None:
                object.__setattr__(self, name, next(map(str, as_items(value)), None))
        if self.max_missing is not None:
            object.__setattr__(self, "max_missing", self._share(str(self.max_missing)))
        if self.family not in FAMILIES:
            self._refuse("family", f"must be one of {', '.join(FAMILIES)}, not {self.family!r}")
        if self.decimal not in (None, ".", ","):
            self._refuse("decimal", f"must be '.' or ',', not {self.decimal!r}")
        if not all(str(row).isdecimal() for row in self.skip_rows):
            rows = ", ".join(map(str, self.skip_rows))
            self._refuse("skip_rows", f"takes row numbers, not {rows}")

    def _share(self, text: str) -> float:
        with suppress(ValueError):
            if 0 <= float(text) <= 1:
                return float(text)
        self._refuse("max_missing", f"is a share from 0 to 1, such as 0.1 for 10%, not {text!r}")

    def _refuse(self, name: str, rule: str) -> NoReturn:
        raise TableError(f"{self.spell(name)} {rule}.")


def as_items(value: Any) -> list[Any]:
    """Do as ``checks.as_list`` does, which would cost ``--help`` the import of NumPy."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flag_with(name: str, value: object) -> str:
    """Spell an option so that a shell passes its value on untouched."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    # After a space, a minus would start a flag. Codes for missing often have one, so all get "=".
    is_code = name == "missing" and not isinstance(value, str)
    return f"{_flag(name)}{'=' if is_code or text.startswith('-') else ' '}{shlex.quote(text)}"


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a table that is too large."""
    if count > limit:
        raise TableError(
            f"The table has more than {limit:,} {what}, which is the limit. "
            "Load it yourself, and pass the arrays to kappalib.KappaRegressor."
        )
