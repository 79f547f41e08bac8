"""The fitting. The rest of the library sees it only through what this module imports."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from kappalib.checks import check_grid
from kappalib.engine.data import (
    MIN_ROWS,
    Data,
    MinimumSize,
    about_categories,
    check_data,
    check_size,
    check_weights,
)
from kappalib.engine.families import Family, family_named
from kappalib.engine.glm import GeneralisedLinear
from kappalib.engine.gram import Gram
from kappalib.engine.interface import Engine, Refit, SampleFit
from kappalib.engine.kernels.compiling import compiled
from kappalib.engine.moments import MomentSource
from kappalib.engine.objective import Objective
from kappalib.engine.redundancy import tied_columns
from kappalib.engine.responses import NO_TRIALS, read_classes, read_exposure, read_survival
from kappalib.engine.samples import redundant_columns
from kappalib.engine.splits import Splits
from kappalib.engine.threads import Follow, Runner
from kappalib.engine.wide import Wide

SMALL_GRAM = 128  # so few columns that their correlation matrix is cheap, however few the rows
Grid = ArrayLike | None  # in a nested function's signature, this would be built in every fit


def engine_maker(
    data: Data, n_jobs: int | None = None, follow: Follow | None = None
) -> Callable[[Objective, Grid], Engine]:
    """Give a function that sets up an objective's fits to checked data, on a grid or its own."""
    n, p = data.X.shape
    runner = Runner((n, p), n_jobs, follow)
    if not data.X.flags.forc:
        data = data._replace(X=data.X.copy())
    kind: Callable[[Objective, np.ndarray | None], Engine]
    if not data.family.is_least_squares:
        kind = partial(GeneralisedLinear, data, runner)
    elif p > max(n, SMALL_GRAM):
        kind = partial(Wide, data, runner)
    else:
        kind = partial(Gram, MomentSource(data, runner))

    def make_engine(objective: Objective, lambdas: Grid) -> Engine:
        with runner.one_blas_thread():
            return kind(objective, None if lambdas is None else check_grid(lambdas))

    return make_engine
