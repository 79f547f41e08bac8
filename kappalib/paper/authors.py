"""The authors' own simulated samples, drawn again without R.

The paper does not give its seeds. A search found that replicate i starts from R's ``set.seed(i)``.
"""

import math

import numpy as np
from scipy.special import ndtri

from kappalib.checks import check_count, check_number
from kappalib.paper.designs import Design

KEY_WORDS = 624  # of a Mersenne Twister
DISCARDED = 51  # R scrambles a seed 50 times, and then overwrites one word with the position


def authors_sample(design: Design, seed: int) -> tuple[np.ndarray, np.ndarray]:
    r"""Draw the X and y that R draws after ``set.seed(seed)``, as the paper's authors did.

    With a new ``rnorm(n)`` for each :math:`z`, the columns are :math:`x_1 = z` and
    :math:`x_j = \rho x_{j-1} + \sqrt{1 - \rho^2} z`. Then :math:`y = X\beta + \sigma z`.

    Parameters
    ----------
    design : Design
        With normal noise, and one number :math:`\rho` as its correlation.
    seed : int
        The paper's Tables 1-4 rest on the seeds 1 to 100, in every design.

    Returns
    -------
    X : ndarray of shape (n, p)
    y : ndarray of shape (n,)
    """
    check_count("seed", seed, 0)
    check_number("R's seed", seed, 0, 2**31, "[)")
    if np.ndim(design.correlation) or design.noise != "normal" or design.predictors is not None:
        raise ValueError(
            "The authors' samples have normal noise, and normal predictors with one number as "
            "their correlation. For any other design, use design.draw(design.generator(seed))."
        )
    rho = float(np.asarray(design.correlation))
    *columns, noise = _r_normals(int(seed), (design.p + 1) * design.n).reshape(-1, design.n)
    for j in range(1, design.p):
        columns[j] = rho * columns[j - 1] + math.sqrt(1 - rho**2) * columns[j]
    X = np.column_stack(columns)
    return X, X @ design.beta + design.sigma * noise


class AuthorsDesign(Design):
    """A design whose replicates are the authors' samples. Only splits and folds follow the seed."""

    def replicate(
        self, seed: int, number: int
    ) -> tuple[np.random.Generator, np.ndarray, np.ndarray]:
        return self.generator(seed, number), *authors_sample(self, number + 1)


def _r_normals(seed: int, count: int) -> np.ndarray:
    """Give R's ``set.seed(seed); rnorm(count)``, under its default generators."""
    words = [seed]
    for _ in range(DISCARDED + KEY_WORDS):
        words.append((69069 * words[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    key = np.array(words[-KEY_WORDS:], np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": KEY_WORDS}}
    # One uniform has too few bits for the tails, so R joins two before it inverts.
    coarse, fine = twister.random_raw((count, 2)).T / 2**32
    return ndtri((np.floor(2**27 * coarse) + fine) / 2**27)
