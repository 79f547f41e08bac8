"""Linear models with a known truth."""

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kappalib.checks import as_list, check_choice, check_count, check_number, suggestion
from kappalib.engine import MIN_ROWS

NOISES = {  # each has mean 0 and variance 1
    "normal": lambda rng, n: rng.standard_normal(n),
    "t3": lambda rng, n: rng.standard_t(3, n) / math.sqrt(3),
    "laplace": lambda rng, n: rng.laplace(size=n) / math.sqrt(2),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
}
STRUCTURES = ("ar", "equal")  # the correlation is that of neighbours, or that of all pairs
ROUNDING = 1e-12  # of the largest eigenvalue; a smaller one is zero
LARGEST_MATRIX = 1000  # variables; up to here, one product draws X faster than a loop does


@dataclass(frozen=True, eq=False)
class Design:
    r"""The model :math:`y = x^\top\beta + \sigma\epsilon`, with :math:`\epsilon` of variance 1.

    Parameters
    ----------
    n : int
        The sample size.
    coef : sequence of float, Series or dict
        :math:`\beta`, zeros included. If ``predictors`` or ``correlation`` is a DataFrame, named
        coefficients meet its columns by name, and the columns that they leave out get zero.
    correlation : float or matrix, default=0.5
        Any covariance matrix for the normal predictors, or :math:`\rho` in :math:`\rho^{|i - j|}`.
    sigma : float, default=1.0
    noise : {"normal", "t3", "laplace", "exponential"}, distribution or function, default="normal"
        A named shape is centred and scaled. Your own noise is used as it is drawn, whatever its
        variance: pass a distribution of SciPy's, such as ``scipy.stats.t(5)``, or a function
        ``noise(rng, n)`` that draws n numbers from a NumPy generator.
    predictors : matrix, optional
        Real predictors, used in place of normal ones. They are standardised, and each sample
        takes n of their rows without replacement.
    name : str, optional
        A label for the results. It does not affect the random numbers.
    """

    n: int
    coef: Sequence[float] | Mapping[Any, float]
    correlation: ArrayLike = 0.5
    sigma: float = 1.0
    noise: Any = "normal"
    predictors: ArrayLike | None = None
    name: str = ""

    def __post_init__(self) -> None:
        check_count("The sample size n", self.n, MIN_ROWS)
        check_number("sigma", self.sigma, 0, np.inf)
        if not (callable(self.noise) or hasattr(self.noise, "rvs")):
            check_choice("noise", self.noise, NOISES)
        if self.beta.ndim != 1 or self.p < 2 or not np.isfinite(self.beta).all():
            raise ValueError(f"The coefficients must be two or more numbers, not {self.coef!r}.")
        if self.predictors is not None:
            _check_predictors(self.predictors, self.n, self.p)
        elif np.ndim(self.correlation) == 0:
            check_number("correlation", self.correlation, -1, 1)
        elif not _is_covariance(self.covariance, self.p):
            raise ValueError(
                f"correlation must be a {self.p} x {self.p} covariance matrix: symmetric, with "
                "positive variances and no negative eigenvalue."
            )

    @cached_property
    def beta(self) -> np.ndarray:
        """The true coefficients, in the order of the columns."""
        table = self.correlation if self.predictors is None else self.predictors
        return _by_column(self.coef, table.columns if isinstance(table, pd.DataFrame) else None)

    @property
    def p(self) -> int:
        """The number of variables."""
        return len(self.beta)

    @property
    def label(self) -> str:
        """The name, or a description."""
        return self.name or f"n = {self.n}, p = {self.p}, sigma = {self.sigma:g}"

    @cached_property
    def covariance(self) -> np.ndarray:
        """The predictors' true covariance."""
        if self.predictors is not None:
            return self._rows.T @ self._rows / len(self._rows)
        correlation = np.array(self.correlation, float)
        index = np.arange(self.p)
        return correlation if correlation.ndim else correlation ** abs(index - index[:, None])

    @cached_property
    def _is_long_chain(self) -> bool:
        """Whether one number gives the correlations of too many variables for a matrix."""
        return self.p > LARGEST_MATRIX and self.predictors is None and not np.ndim(self.correlation)

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = np.array(self.predictors, float)
        return (rows - rows.mean(axis=0)) / rows.std(axis=0)

    @cached_property
    def _root(self) -> np.ndarray:
        try:
            return np.linalg.cholesky(self.covariance).T
        except np.linalg.LinAlgError:  # some variables are exact combinations of others
            values, vectors = np.linalg.eigh(self.covariance)
            return np.sqrt(np.where(values > ROUNDING * values[-1], values, 0))[:, None] * vectors.T

    @cached_property
    def identity(self) -> int:
        """A number that depends on the model alone, and keys its random streams."""
        source = self.correlation if self.predictors is None else self.predictors
        numbers = np.concatenate([[self.n, self.sigma], self.beta, np.ravel(source)])
        shape = self.noise if isinstance(self.noise, str) else "own"
        text = shape + ",".join(f"{number + 0.0:.9g}" for number in numbers)
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])

    def generator(self, seed: int, replicate: int = 0) -> np.random.Generator:
        """Give one replicate its own random stream."""
        stream = np.random.SeedSequence(seed, spawn_key=(self.identity, replicate))
        return np.random.default_rng(stream)

    def replicate(
        self, seed: int, number: int
    ) -> tuple[np.random.Generator, np.ndarray, np.ndarray]:
        """Give a study's random stream for one replicate, and its X and y."""
        rng = self.generator(seed, number)
        return rng, *self.draw(rng)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw X and y."""
        if self._is_long_chain:
            X = _chained(rng.standard_normal((self.n, self.p)), float(np.asarray(self.correlation)))
        elif self.predictors is None:
            X = rng.standard_normal((self.n, self.p)) @ self._root
        else:
            X = self._rows[rng.permutation(len(self._rows))[: self.n]]
        return X, X @ self.beta + self.sigma * self._draw_noise(rng)

    def _draw_noise(self, rng: np.random.Generator) -> np.ndarray:
        if isinstance(self.noise, str):
            return NOISES[self.noise](rng, self.n)
        own = self.noise
        drawn = own.rvs(size=self.n, random_state=rng) if hasattr(own, "rvs") else own(rng, self.n)
        if np.shape(drawn) != (self.n,) or not np.isfinite(drawn).all():
            raise ValueError(f"The noise must be {self.n} finite numbers, not {drawn!r:.80}.")
        return np.asarray(drawn)

    def relative_prediction_error(self, coef: np.ndarray) -> float:
        r"""Give :math:`(\hat\beta - \beta)^\top \Sigma (\hat\beta - \beta) / \sigma^2`."""
        wrong = np.flatnonzero(error := coef - self.beta)
        if self._is_long_chain:
            covariance = np.asarray(self.correlation, float) ** abs(wrong - wrong[:, None])
        else:
            covariance = self.covariance[wrong][:, wrong]
        return float(error[wrong] @ covariance @ error[wrong] / self.sigma**2)


def _chained(normals: np.ndarray, rho: float) -> np.ndarray:
    """Make each column lean on the one before it, just as the Cholesky factor would."""
    columns = normals.T.copy()
    columns[1:] *= math.sqrt(1 - rho**2)
    for before, column in pairwise(columns):
        column += rho * before
    return columns.T


def _by_column(coef: Any, columns: pd.Index | None) -> np.ndarray:
    """Put coefficients in the order of a table's columns, by name if both have names."""
    if isinstance(coef, Mapping):
        if columns is None:
            raise ValueError(
                "A dict of coefficients needs predictors, or a correlation, that is a DataFrame "
                "with those columns. Otherwise pass a list, zeros included."
            )
        coef = pd.Series(coef, dtype=float)
    elif not isinstance(coef, pd.Series) or isinstance(coef.index, pd.RangeIndex):
        return np.array(coef, float)
    if columns is None or coef.index.equals(columns):
        return np.array(coef, float)
    if unknown := [name for name in coef.index if name not in columns]:
        fault = f"The coefficient {unknown[0]!r} names no column. {suggestion(unknown[0], columns)}"
    elif not (coef.index.is_unique and columns.is_unique):
        fault = "A name occurs twice among the coefficients or the columns. Rename one."
    else:
        return np.array(coef.reindex(columns, fill_value=0), float)
    if len(coef) != len(columns):
        raise ValueError(fault)
    warnings.warn(f"{fault} For now the coefficients are taken by position.", stacklevel=6)
    return np.array(coef, float)


def _check_predictors(predictors: Any, n: int, p: int) -> None:
    shape = np.shape(predictors)
    if shape[1:] != (p,) or shape[0] < n:
        raise ValueError(f"predictors needs {n} rows or more and {p} columns, not {shape}.")
    for name, column in pd.DataFrame(predictors).items():
        if (gaps := column.isna()).any():
            raise ValueError(
                f"predictors has a gap in row {gaps.idxmax()} of column {name!r}. Fill the gaps, "
                "or drop their rows, as with predictors.dropna()."
            )
        try:
            values = np.array(column, float)
        except (TypeError, ValueError):
            raise ValueError(
                f"Column {name!r} of predictors is not numeric. Encode it, or leave it out."
            ) from None
        if not np.isfinite(values).all():
            raise ValueError(f"Column {name!r} of predictors holds an infinite value. Correct it.")
        if not values.std():
            raise ValueError(f"Column {name!r} of predictors is constant. Leave it out.")


def _is_covariance(matrix: np.ndarray, p: int) -> bool:
    if matrix.shape != (p, p) or not np.allclose(matrix, matrix.T) or min(matrix.diagonal()) <= 0:
        return False
    values = np.linalg.eigvalsh(matrix)
    return bool(values[0] >= -ROUNDING * values[-1])


def in_blocks(p: int, rho: float, size: int) -> np.ndarray:
    """Make the correlation matrix of variables that are alike within blocks, and not across."""
    block = np.arange(p) // size
    return np.where(np.eye(p), 1, rho * (block == block[:, None]))


def with_one_dominant(design: Design) -> Design:
    """Triple a design's largest coefficient, and divide the others by three."""
    is_largest = np.arange(design.p) == abs(design.beta).argmax()
    return replace(design, coef=np.where(is_largest, 3 * design.beta, design.beta / 3).tolist())


def scenario_1(
    sample_sizes: Sequence[int] = (40, 60, 80),
    coefficients: Sequence[float] = (3, 1.5, 0, 0, 2, 0, 0, 0),
    correlation: float = 0.5,
    sigma: float = 1.0,
    structure: str = "ar",
) -> list[Design]:
    """Make the designs of Section 5.1, where p is fixed. "equal" correlates all pairs alike."""
    check_choice("structure", structure, STRUCTURES)
    coef = as_list(coefficients)
    between: Any = correlation  # for "ar" it must stay a number, which keys the random streams
    if structure == "equal":
        check_number("An equal correlation", correlation, -1 / max(len(coef) - 1, 1), 1)
        between = in_blocks(len(coef), correlation, len(coef))
    return [Design(n, coef, between, sigma) for n in as_list(sample_sizes)]


def scenario_2(
    sample_sizes: Sequence[int] = (100, 200, 400, 800),
    coefficients: Sequence[float] = (5, 4, 3, 2, 1),
    correlation: float = 0.5,
    sigmas: Sequence[float] = (1.0, 6.0),
    structure: str = "ar",
    n_variables: Sequence[int] | None = None,
) -> list[Design]:
    r"""Make the designs of Section 5.2. Zeros pad beta to ``n_variables``, or :math:`\sqrt n`."""
    sample_sizes = as_list(sample_sizes)
    coefficients = as_list(coefficients)
    for n in sample_sizes:
        check_count("The sample size n", n, MIN_ROWS)
    k = len(coefficients)
    fewest = max(k, int(np.count_nonzero(coefficients)) + 1)  # which leaves a noise variable
    widths = list(map(math.isqrt, sample_sizes)) if n_variables is None else as_list(n_variables)
    if n_variables is None and min(widths) < fewest:
        raise ValueError(
            f"With p = floor(sqrt(n)), {k} coefficients and a noise variable need sample_sizes "
            f"of at least {(k + 1) ** 2}."
        )
    if len(widths) != len(sample_sizes):
        raise ValueError(f"n_variables needs one number for each of {sample_sizes}, not {widths}.")
    designs = []
    for sigma, (n, p) in product(as_list(sigmas), zip(sample_sizes, widths, strict=True)):
        check_count("n_variables", p, fewest)
        designs += scenario_1([n], coefficients + [0] * (p - k), correlation, sigma, structure)
    return designs
