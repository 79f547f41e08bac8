"""A selected model's refit, and tests of the variables in it and outside it.

Variables are the layout's groups here, so a factor is tested as a whole.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import binom, chdtrc, fdtrc

from kappalib.engine import Engine
from kappalib.tuning.guard import EffectiveSample

LEVEL = 0.001  # of a test that must almost never fire by chance
EXACT = 1e-12  # of the null deviance, at which only rounding is left
LEAST_GAIN = 7  # in variances; one variable needs a chi-square of 10.8 to reach the level
MAX_SETS = 10
NARROW = 12  # columns; among more, noise alone gains too much for a joint bound to help


class SelectedModel:
    """The unpenalised fit of a mask of columns."""

    def __init__(self, engine: Engine, support: np.ndarray, effective: EffectiveSample) -> None:
        self.engine = engine
        self.support = support
        self.effective = effective

    @cached_property
    def predictor(self) -> np.ndarray:
        """Each row's linear predictor."""
        refit = self.engine.refit(self.support)
        columns = self.engine.data.X[:, self.support]
        return columns.dot(refit.coef[self.support]) + refit.intercept

    @cached_property
    def residuals(self) -> np.ndarray:
        """Each row's weighted residual, which for Cox is the martingale residual."""
        engine = self.engine
        return engine.family.residuals(engine.data.y, self.predictor, engine.weights)

    @cached_property
    def deviance(self) -> float:
        """The refit's deviance."""
        return float(self.engine.refit_deviances(self.support[None])[0])

    @cached_property
    def left_out(self) -> np.ndarray:
        """The variables that could have been selected, and were not."""
        layout = self.engine.layout
        is_left_out = np.zeros(len(layout.penalised), bool)
        is_left_out[layout.group_of[~self.engine.redundant]] = True
        is_left_out[layout.group_of[self.support]] = False
        return np.flatnonzero(is_left_out & layout.penalised)

    @cached_property
    def supported(self) -> list[int]:
        """The variables that would each improve the model beyond doubt, the strongest first."""
        if self._fits_as_well_as_all:
            return []
        tested = self.left_out
        if len(tested) > self.engine.max_refits:
            tested = self.by_promise[: self.engine.max_refits]
        if not len(tested):
            return []
        p_values = self.p_values(tested)
        if p_values.min() >= self.level:
            return []
        plain = dict(zip(tested.tolist(), p_values, strict=True))
        # Tiny p-values all round to zero, and then the promise decides.
        by_promise = [j for j in self.by_promise.tolist() if plain.get(j, 1) < self.level]
        return sorted(by_promise, key=plain.__getitem__)

    @cached_property
    def better_sets(self) -> list[list[int]]:
        """The first few sets of further variables on the path that improve the model beyond doubt.

        A set's penalised fit understates its refit's gain, and costs nothing. The level is shared
        among all the sets of its size, any of which the path could have offered.
        """
        if self._fits_as_well_as_all:
            return []
        engine = self.engine
        path = engine.path()
        is_new = (path.coef != 0) & ~self.support
        n_new = is_new.sum(axis=1)
        gains = self._gain(self.deviance, path.deviance, n_new)
        # This is less than any level below asks for, and it spares most fits the p-values.
        unit = self.deviance / engine.n_rows if engine.family.is_least_squares else 1
        if gains.max() <= LEAST_GAIN * unit:
            return []
        p_values = self.test(gains, n_new.clip(1), path.deviance, self.support.sum() + n_new)
        is_better = p_values < LEVEL / binom(np.count_nonzero(~self.support), n_new)
        falling = np.argsort(-engine.lambdas)
        offered = is_new[falling[is_better[falling]]]
        sets = dict.fromkeys(frozenset(engine.layout.group_of[new].tolist()) for new in offered)
        return [
            [j for j in self.by_promise.tolist() if j in each] for each in list(sets)[:MAX_SETS]
        ]

    def adding(self, variables: list[int]) -> "SelectedModel":
        """Give the model with some more variables."""
        columns = np.isin(self.engine.layout.group_of, variables) & ~self.engine.redundant
        return SelectedModel(self.engine, self.support | columns, self.effective)

    @cached_property
    def _fits_as_well_as_all(self) -> bool:
        """On a narrow table, see if all the other columns together gain too little for any test."""
        engine = self.engine
        if len(self.support) > NARROW or not engine.family.is_least_squares:
            return False
        own, least = engine.refit_deviances(np.array([self.support, ~engine.redundant])).tolist()
        n, dispersion = self.effective
        statistic = max(own - least, 0) / dispersion / least * engine.n_rows
        return fdtrc(1, n, statistic) >= LEVEL

    @property
    def level(self) -> float:
        """The level for a test of each variable that was left out, by Bonferroni's correction."""
        return LEVEL / len(self.left_out)

    @cached_property
    def by_promise(self) -> np.ndarray:
        """The variables that were left out, from the highest score statistic down.

        It takes one pass over X, since every row is given the same information.
        """
        engine = self.engine
        X = engine.data.X
        roots = np.sqrt(engine.weights)[:, None]
        centred = X[:, self.support] - engine.column_means[self.support]
        basis = np.linalg.qr(roots * centred)[0]
        residuals = self.residuals - self.residuals.mean()
        residuals /= max(np.linalg.norm(residuals), 1e-300)
        products = np.vstack([(roots * basis).T, residuals]) @ X
        total = engine.n_rows * engine.column_sds**2
        unexplained = np.maximum(total - (products[:-1] ** 2).sum(axis=0), 1e-9 * total)
        variances = unexplained / engine.n_rows
        is_usable = ~engine.redundant & (variances > 0)
        by_column = np.divide(products[-1] ** 2, variances, np.zeros(len(total)), where=is_usable)
        sizes = engine.layout.group_sizes
        statistics = (np.bincount(engine.layout.group_of, by_column) - sizes) / np.sqrt(sizes)
        return self.left_out[np.argsort(-statistics[self.left_out], kind="stable")]

    def p_values(self, variables: ArrayLike) -> np.ndarray:
        """Test each variable, by adding it to the model or, if it is in, by dropping it."""
        engine = self.engine
        columns = (engine.layout.group_of == np.array(variables)[:, None]) & ~engine.redundant
        is_in = (columns & self.support).any(axis=1)
        others = np.where(is_in[:, None], self.support & ~columns, self.support | columns)
        deviances = engine.refit_deviances(np.concatenate([self.support[None], others]))
        smaller = np.maximum(deviances[0], deviances[1:])  # the model with fewer columns fits worse
        larger = np.minimum(deviances[0], deviances[1:])
        n_columns = (self.support | others).sum(axis=1)
        return self.test(self._gain(smaller, larger, 1), columns.sum(axis=1), larger, n_columns)

    def _gain(self, before: Any, after: np.ndarray, n_variables: Any) -> np.ndarray:
        """Give the fall in the deviance, less the surcharge that the guard would ask for."""
        null_deviance = self.engine.null_deviance
        gains = np.where(before > EXACT * null_deviance, before - after, 0)
        return gains - self.engine.family.surcharge * n_variables * (1 - after / null_deviance)

    def test(self, gain: Any, df: Any, deviance: Any, n_columns: Any) -> Any:
        """Give the p-value of a fall in the deviance, down to that of a model of some columns."""
        n, dispersion = self.effective
        gain = np.maximum(gain, 0) / dispersion
        if not self.engine.family.is_least_squares:
            return chdtrc(df, gain)  # the likelihood-ratio test
        variance = deviance / np.maximum(self.engine.n_rows - n_columns - 1, 1)
        freedom = np.maximum(n - n_columns - 1, 1e-3)  # with none left, nothing is significant
        return fdtrc(df, freedom, gain / df / variance)  # the partial F test, or t for one column
