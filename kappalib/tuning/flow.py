"""The one flow: choose, on a grid that is long enough, and then fit and refit.

The estimators, ``compare_criteria``, the command and the studies all run::

    flow.tune(criterion, alpha).fit(refit)
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kappalib.checks import make_generator
from kappalib.engine import Data, Engine, Objective, Splits, engine_maker
from kappalib.penalties import contenders
from kappalib.progress import follower
from kappalib.resampling import draw_folds, draw_splits, label_codes
from kappalib.tuning.criteria import Criterion, Needs
from kappalib.tuning.joint import Candidate, JointTuner
from kappalib.tuning.model import EXACT
from kappalib.tuning.settings import Settings
from kappalib.tuning.tuner import Tuner

MAX_GRID_LENGTH = 3  # times the default grid's, which for the lasso ends a billion times lower


class Flow:
    """Tunes some penalties on one data set, by any criteria, with the same splits and folds.

    Without ``lambdas`` the grid is the default one, which is carried on where it ends before the
    variables that matter have entered. A grid that was given is never extended.
    """

    def __init__(
        self,
        make_engine: Callable[[Objective, ArrayLike | None], Engine],
        objectives: Sequence[Objective],
        lambdas: ArrayLike | None,
        splits: Splits,
        folds: Splits | None,
        needs: Needs,
    ) -> None:
        self._make_engine = make_engine
        self._objectives = objectives
        self._lambdas = lambdas
        self._splits = splits
        self._folds = folds
        self._validate = Needs.HELD_OUT in needs
        self._joints: dict[int, JointTuner] = {}  # by the length of their grids
        self._chosen: set[Tuner] = set()

    @classmethod
    def of(
        cls,
        settings: Settings,
        data: Data,
        needs: Needs,
        subjects: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Set up a user's settings: draw the splits, and folds if they are needed."""
        n, p = data.X.shape
        objectives = [
            Objective(penalty, p, settings.scale, settings.force, data.names)
            for penalty in contenders(settings.penalty)
        ]
        rng = make_generator(settings.random_state)
        classes = data.family.strata(data.y)
        # The splits come first, so that a seed gives the same ones with and without folds.
        weights = draw_splits(
            settings.resampling, n, settings.n_splits, rng, subjects, strata, data.kept, classes
        )
        if subjects is not None:
            data = data._replace(subject_of=label_codes("groups", subjects, n, data.kept))
        folds = None
        if Needs.FOLDS in needs:
            folds = Splits(draw_folds(n, rng, data.subject_of, classes))
        make_engine = engine_maker(data, settings.n_jobs, follower(settings.progress))
        return cls(make_engine, objectives, settings.lambdas, Splits(weights), folds, needs)

    def tune(self, criterion: Criterion, alpha: float) -> Candidate:
        """Give the penalty and the lambda that a criterion chooses."""
        return self.tune_by(lambda joint: joint.choose(criterion, alpha))

    def tune_by(self, choose: Callable[[JointTuner], Candidate], eager: bool = False) -> Candidate:
        """Choose, and take a longer grid only if that brings a plainly supported variable in.

        With ``eager``, it is reason enough that the choice lies at the grid's end.
        """
        kept = trial = choose(self.joint())
        longest = MAX_GRID_LENGTH if self._lambdas is None else 1
        for grid_length in range(2, longest + 1):
            is_at_the_end = eager and _ends_at_the_choice(trial)
            if not (is_at_the_end or _ends_too_soon(trial)):
                break
            trial = choose(self.joint(grid_length))
            if is_at_the_end or not np.isin(kept.model.supported, trial.model.left_out).all():
                kept = trial
        self._chosen.add(kept.tuner)
        return kept

    def joint(self, grid_length: int = 1) -> JointTuner:
        """Give the penalties' tuners, on default grids that are some times as long as usual."""
        if grid_length not in self._joints:
            first, *others = (
                self._make_engine(objective.lengthened(grid_length), self._lambdas)
                for objective in self._objectives
            )
            own = Tuner(first, self._splits, self._folds, self._validate)
            rivals = [Tuner(engine, self._splits) for engine in others]  # for a pooled rule alone
            self._joints[grid_length] = JointTuner([own, *rivals])
        return self._joints[grid_length]

    def joint_of(self, candidate: Candidate) -> JointTuner:
        """Give the tuners among which a choice was made."""
        return next(joint for joint in self._joints.values() if candidate.tuner in joint.tuners)

    @property
    def failures(self) -> int:
        """The fits that did not converge, on the grids from which a choice was kept."""
        joints = self._joints.values()
        return sum(joint.failures for joint in joints if self._chosen.intersection(joint.tuners))


def _ends_too_soon(candidate: Candidate) -> bool:
    """Say whether the grid's end keeps out a variable that the data plainly support."""
    engine = candidate.tuner.engine
    last = engine.path().coef[-1] != 0
    is_cut_off = len(engine.lambdas) < len(engine.objective.grid_steps)  # by separation
    if is_cut_off or 4 * np.count_nonzero(last) > engine.n_rows:  # going on would only saturate
        return False
    is_last = _is_last(candidate)
    # The tests would slow a study down, so they come last.
    if not is_last and (last | engine.redundant).all():
        return False
    supported = candidate.model.supported
    if not supported:
        return False
    return is_last or not np.isin(supported, engine.layout.group_of[last]).all()


def _ends_at_the_choice(candidate: Candidate) -> bool:
    """Say whether a choice lies at the grid's end, with variables left and something to explain."""
    engine = candidate.tuner.engine
    if not _is_last(candidate) or candidate.support.all():
        return False
    return engine.refit_deviances(candidate.support[None])[0] > EXACT * engine.null_deviance


def _is_last(candidate: Candidate) -> bool:
    return candidate.position == len(candidate.tuner.engine.objective.grid_steps) - 1
