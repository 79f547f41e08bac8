"""Designs drawn at random, so that nobody chooses those on which a rule is judged.

This generator and its two seeds were fixed before ``penalty="auto"`` was. Develop on the designs
of the first seed, and never tune anything on those of the second.
"""

import numpy as np
from scipy.linalg import toeplitz

from kappalib.paper.designs import NOISES, Design, in_blocks

DEVELOPMENT_SEED = 1
EVALUATION_SEED = 2
# One round of designs. A list is made of whole rounds, so that it has these proportions.
KINDS = ("ordinary", "ordinary", "ordinary", "null", "dense", "very weak", "binary", "wide")
# The range of sqrt(n) min|beta| / sigma: the weakest t statistic, were the columns independent.
STRENGTHS = {"very weak": (2.5, 4.5), "wide": (6, 12)}
USUAL_STRENGTH = (5, 12)
CORRELATIONS = {"independent": (0, 0), "AR": (0.2, 0.8), "equal": (0.1, 0.5), "blocks": (0.3, 0.7)}


def random_designs(seed: int = EVALUATION_SEED, n_rounds: int = 6) -> list[Design]:
    """Draw designs of every kind. Each one's name starts with its kind and a comma."""
    return [_design(kind, seed, number) for number, kind in enumerate(KINDS * n_rounds, 1)]


def _design(kind: str, seed: int, number: int) -> Design:
    rng = np.random.default_rng([seed, number])
    n, p, k = _sizes(kind, rng)
    spread = rng.choice([1, 3, 10])  # the most by which one coefficient can exceed another
    sizes = spread ** rng.random(k)
    coef = np.zeros(p)
    coef[rng.permutation(p)[:k]] = rng.choice([-1, 1], k) * sizes / sizes.min(initial=spread)
    sigma = round(n**0.5 / _log_uniform(*STRENGTHS.get(kind, USUAL_STRENGTH), rng), 2)
    structure = str(rng.choice(list(CORRELATIONS)))
    rho = round(rng.uniform(*CORRELATIONS[structure]), 2)
    correlation = in_blocks(p, rho, 5 if structure == "blocks" else p)
    if structure == "AR":
        correlation = toeplitz(rho ** np.arange(p))
    noise = str(rng.choice(list(NOISES)))
    predictors = _binary_rows(4 * n, correlation, rng) if kind == "binary" else None
    name = f"{kind}, {number}: {k} of {p} on {n} rows"
    return Design(n, coef.round(2).tolist(), correlation, sigma, noise, predictors, name)


def _sizes(kind: str, rng: np.random.Generator) -> tuple[int, int, int]:
    """Draw the numbers of rows, of variables, and of true variables."""
    if kind == "wide":
        n = round(_log_uniform(50, 150, rng))
        return n, round(n * rng.uniform(1.2, 3)), int(rng.integers(1, 7))
    n = round(_log_uniform(50, 600, rng))
    if kind == "null":
        return n, round(_log_uniform(8, 150, rng)), 0
    if kind == "dense":
        p = round(_log_uniform(6, min(24, n / 5), rng))
        return n, p, round(p * rng.uniform(0.6, 1))
    p = round(_log_uniform(8, min(60, n / 2), rng))
    return n, p, int(rng.integers(1, min(8, p // 3) + 1))


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return low * (high / low) ** rng.random()


def _binary_rows(n_rows: int, correlation: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cut normal variables so that each is 1 in between a tenth and a half of the rows."""
    latent = rng.standard_normal((n_rows, len(correlation))) @ np.linalg.cholesky(correlation).T
    ranks = latent.argsort(axis=0).argsort(axis=0)
    return (ranks < n_rows * rng.uniform(0.1, 0.5, len(correlation))).astype(float)
