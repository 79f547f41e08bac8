"""What a run got, with its simulation error, set against what a sentence of the text needs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from kappalib.chapter.labels import label

CLEAR = 2  # standard errors, beyond which the book calls a difference more than a tie
# A chapter makes dozens of comparisons, so a contradiction must be as rare as 3 errors are.
BEYOND_CHANCE = float(ndtr(3))
MAX_SHOWN = 3


class Comparison(NamedTuple):
    """How a run bears on one part of a sentence."""

    is_known: bool  # or else the run has no such value
    is_met: bool
    is_contradicted: bool  # beyond what simulation error could explain
    got: str = ""

    def __bool__(self) -> bool:
        # A tuple is always true, so `a and b` and `0.2 < rate < 0.3` would drop their first half.
        return self.is_known and self.is_met


@dataclass(frozen=True)
class Estimate:
    """Some results of a run. Compare them with numbers, and pass that to :func:`holds`."""

    what: str
    value: pd.Series
    error: Any = 0.0  # the standard errors
    count: Any = np.inf  # of the replicates behind each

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
        return Comparison(is_known, bool(is_met.all()), bool(contradicted.any()), got)

    def _spell(self, key: Any, error: float) -> str:
        number = f"{self.value[key]:.3g}" + (f" ± {error:.2g}" if error > 0 else "")
        parts = key if isinstance(key, tuple) else (key,)
        where = ", ".join(str(label(part)) for part in parts if part != "")
        return f"{number} ({where})" if where else number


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
