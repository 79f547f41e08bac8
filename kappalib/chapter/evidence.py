"""What a run got, with its simulation error, set against what a finding needs."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from kappalib.chapter.labels import label

CLEAR = 2  # standard errors, beyond which the book calls a difference more than a tie
# A chapter makes dozens of comparisons, so a contradiction must be as rare as 3 errors are.
BEYOND_CHANCE = float(ndtr(3))
MAX_SHOWN = 3
IN_HUNDREDTHS = {"%": "%", "points": " points"}  # a rate and a gap between rates, as written


class Comparison(NamedTuple):
    """How a run bears on one part of a sentence."""

    is_known: bool  # or else the run has no such value
    is_met: bool
    is_contradicted: bool  # beyond what simulation error could explain
    got: str = ""  # as a note of `holds` words it
    closest: str = ""  # the value that is nearest to failing, or furthest beyond

    def __bool__(self) -> bool:
        # A tuple is always true, so `a and b` and `0.2 < rate < 0.3` would drop their first half.
        return self.is_known and self.is_met


@dataclass(frozen=True)
class Estimate:
    """Some results of a run. Compare them with numbers, and pass that to a :class:`Checklist`."""

    what: str
    value: pd.Series
    error: Any = 0.0  # the standard errors
    count: Any = np.inf  # of the replicates behind each
    unit: str = ""

    def __gt__(self, bound: float) -> Comparison:
        return self._judge(self.value > bound, bound - self.value, f"more than {bound:.3g}")

    def __ge__(self, bound: float) -> Comparison:
        return self._judge(self.value >= bound, bound - self.value, f"at least {bound:.3g}")

    def __lt__(self, bound: float) -> Comparison:
        return self._judge(self.value < bound, self.value - bound, f"less than {bound:.3g}")

    def __le__(self, bound: float) -> Comparison:
        return self._judge(self.value <= bound, self.value - bound, f"at most {bound:.3g}")

    def between(self, low: float, high: float) -> Comparison:
        """Ask for the range that a round figure of the text stands for."""
        outside = np.maximum(low - self.value, self.value - high)
        return self._judge(outside <= 0, outside, f"{low:.3g} to {high:.3g}")

    def clearly_above(self, bound: float) -> Comparison:
        """Ask for a lead of more than two standard errors, which is more than a tie."""
        is_met = self.value - CLEAR * self.error > bound
        return self._judge(is_met, bound - self.value, f"clearly more than {bound:.3g}")

    def is_tie(self) -> Comparison:
        """Ask for a difference within two standard errors of zero."""
        size = self.value.abs()
        return self._judge(size <= CLEAR * self.error, size, "a tie")

    def _judge(self, is_met: pd.Series, shortfall: pd.Series, needed: str) -> Comparison:
        error = pd.Series(self.error, self.value.index, float)
        # Student's t allows for an error that is itself estimated from few replicates.
        allowance = stdtrit(self.count - 1, BEYOND_CHANCE) * error
        contradicted = ~is_met & (shortfall >= allowance)
        worst_first = shortfall[contradicted if contradicted.any() else ~is_met].nlargest(MAX_SHOWN)
        values = "; ".join(self._spell(key, error[key]) for key in worst_first.index)
        got = f"{values} for {self.what}, and the sentence needs {needed}"
        is_known = len(self.value) > 0 and bool(self.value.notna().all())
        closest = ""
        if is_known:
            key = worst_first.index[0] if len(worst_first) else shortfall.idxmax()
            closest = written(self.value[key], error[key] or None, self.unit) + self._setting(key)
        return Comparison(is_known, bool(is_met.all()), bool(contradicted.any()), got, closest)

    def _setting(self, key: Any) -> str:
        """Say which of several values is meant, as in " (n = 40, lasso)"."""
        parts = zip(self.value.index.names, key if isinstance(key, tuple) else (key,), strict=True)
        words = [
            f"{label(name)} = {part:.4g}"
            if name and not isinstance(part, str)
            else str(label(part))
            for name, part in parts
            if part != ""
        ]
        return f" ({', '.join(words)})" if len(self.value) > 1 else ""

    def _spell(self, key: Any, error: float) -> str:
        number = f"{self.value[key]:.3g}" + (f" ± {error:.2g}" if error > 0 else "")
        parts = key if isinstance(key, tuple) else (key,)
        where = ", ".join(str(label(part)) for part in parts if part != "")
        return f"{number} ({where})" if where else number


def estimate(values: Any, unit: str = "", error: Any = None) -> Estimate:
    """Give what a run measured, to be compared with what a finding needs.

    Parameters
    ----------
    values : number, array, Series or DataFrame
        A row for each replicate, as for :func:`mean_of`; or one exact number.
    unit : {"", "%", "points"}
        Shares become percentages, and gaps between shares become percentage points. Compare the
        result with a number in that unit.
    error : number or Series, optional
        Standard errors that are known. The values are then estimates, and are not averaged.
    """
    if error is None and np.ndim(values):
        plain = mean_of("", values)
    else:
        plain = found("", values, 0.0 if error is None else error)
    factor = 100 if unit in IN_HUNDREDTHS else 1
    return replace(plain, value=factor * plain.value, error=factor * plain.error, unit=unit)


def with_error(values: Any, unit: str = "", digits: int = 2) -> Any:
    """Write means with their standard errors, such as "73 ± 1%", for a table or a caption.

    ``values`` is a Series, a DataFrame or their groups, with a row for each replicate. The
    ``unit`` is as for :func:`estimate`, and plain numbers get ``digits`` decimals.
    """
    factor = 100 if unit in IN_HUNDREDTHS else 1
    write = np.vectorize(partial(written, unit=unit, digits=digits), otypes=[object])
    means = values.mean()
    texts = write(factor * means, factor * values.sem())
    if isinstance(means, pd.DataFrame):
        return pd.DataFrame(texts, means.index, means.columns)
    return pd.Series(texts, means.index, name=means.name) if texts.ndim else texts.item()


def written(value: float, error: float | None, unit: str = "", digits: int | None = None) -> str:
    """Write a number in the book's one way. Without ``digits``, its error decides on them."""
    if np.isnan(value):
        return "undefined"
    if unit in IN_HUNDREDTHS:
        digits = 0
    elif digits is None and error:
        digits = max(0, -int(np.floor(np.log10(error)))) if np.isfinite(error) else 2
    if digits is None:
        return f"{value + 0.0:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
    spread = "" if error is None else f" ± {error:.{digits}f}"
    # Adding zero turns -0.0 into 0.0.
    return f"{round(value, digits) + 0.0:.{digits}f}{spread}{IN_HUNDREDTHS.get(unit, '')}"


def mean_of(what: str, values: Any) -> Estimate:
    """Give a mean over replicates, with its standard error.

    Parameters
    ----------
    what : str
        What the mean is, as a note should name it.
    values : array, Series or DataFrame
        A row for each replicate. Each column gives a mean. So does each setting, if the index has
        the level "replicate" and others beside it.
    """
    groups = _by_setting(values)
    count = _flat(groups.count())
    error = _flat(groups.sem())
    # Rates and counts can fail to vary by luck: one more replicate could move the mean this far.
    is_whole = _flat(groups.agg(lambda column: (column % 1 == 0).all())).astype(bool)
    error = error.mask(is_whole & (error == 0), 1 / count)
    return Estimate(what, _flat(groups.mean()), error, count)


def median_of(what: str, values: Any) -> Estimate:
    """Give a median over replicates, with its standard error. See :func:`mean_of`."""

    def error(column: pd.Series) -> float:
        reach = 1 / np.sqrt(max(column.count(), 4))  # two errors of the median's rank, as a share
        return (column.quantile(0.5 + reach) - column.quantile(0.5 - reach)) / 4

    groups = _by_setting(values)
    return Estimate(what, _flat(groups.median()), _flat(groups.agg(error)), _flat(groups.count()))


def found(what: str, value: Any, error: Any = 0.0) -> Estimate:
    """Give numbers that are exact, or whose standard ``error`` is known."""
    if isinstance(value, pd.DataFrame):
        value = _flat(value)
    elif not isinstance(value, pd.Series):
        value = pd.Series(np.ravel(value)) if np.ndim(value) else pd.Series({"": value})
    return Estimate(what, value.astype(float), error)


def same(what: str, value: Any, needed: Any) -> Comparison:
    """Ask that something other than a number, such as a selection, is as the text says."""
    is_met = bool(value == needed)
    return Comparison(True, is_met, not is_met, f"{value} for {what}, and not {needed}")


def _by_setting(values: Any) -> Any:
    is_one = np.ndim(values) == 1
    table = pd.DataFrame({"": values} if is_one else values).astype(float)
    settings = [name for name in table.index.names if name != "replicate"]
    if "replicate" in table.index.names and settings:
        return table.groupby(settings, sort=False)
    return table.groupby(np.full(len(table), ""))


def _flat(table: pd.DataFrame) -> pd.Series:
    return table.stack(list(range(table.columns.nlevels)), future_stack=True)
