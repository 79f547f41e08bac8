"""Does the answer depend on the seed? Try others, for as long as that is in doubt."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
from tqdm import trange

from kappalib.algorithm import Curve
from kappalib.analysis.result import N_SEEDS
from kappalib.checks import Notice, a_few_names, caution
from kappalib.engine import Splits
from kappalib.resampling import draw_splits
from kappalib.tuning.criteria import CRITERIA
from kappalib.tuning.joint import Candidate, JointTuner
from kappalib.tuning.settings import Settings
from kappalib.tuning.tuner import Tuner

STEADY = 0.7  # more than this share of the seeds must agree
MORE_SPLITS = 10  # times as many
N_TRIALS = 100
# To stop early, so many seeds must agree, and so many resamples of their splits as well.
MIN_SEEDS = 2
N_AGREEING = 200


class SeedTrials:
    """The choices that some settings make with one seed after another."""

    def __init__(self, joint: JointTuner, settings: Settings) -> None:
        self.joint = joint
        self.settings = settings
        self.rule = CRITERIA[settings.rule]
        self.choices: list[Candidate] = []
        self._curves: list[dict[Tuner, Curve]] = []

    def supports(self, own: Candidate, n_seeds: int | None, progress: bool) -> list[np.ndarray]:
        """Select with each seed. With no number given, stop once the answer is plainly settled."""
        if self.joint.is_settled(self.rule):
            return [own.support] * (n_seeds or N_SEEDS)
        engine = own.tuner.engine
        # For least squares on a small table, the seeds cost less than asking if they are needed.
        stop_early = n_seeds is None and (engine.runner.heavy or not engine.family.is_least_squares)
        for k in trange(
            n_seeds or N_SEEDS, desc="trying other seeds", leave=False, disable=not progress
        ):
            curves = self.joint.curves(self.rule, self._splits(self.settings.random_state + k))
            self._curves.append(curves)
            self.choices.append(self._decide(curves))
            if stop_early and self._is_settled():
                break
        return [choice.support for choice in self.choices]

    def cautions(self, by_seed: Counter[tuple[str, ...]], ranking: list[str]) -> Iterator[Notice]:
        """Say if the seeds disagree with the first, and whether more splits would settle it.

        ``by_seed`` counts the seeds that give each set of variables, the first seed's set first.
        """
        agreeing = next(iter(by_seed.values()))
        if agreeing > STEADY * by_seed.total():
            return
        n_splits = MORE_SPLITS * self.settings.n_splits
        advice = f"About {n_splits} splits would probably settle it."
        if max(Counter(islice(self._resampled(n_splits), N_TRIALS)).values()) < 0.95 * N_TRIALS:
            advice = (
                f"The call is so close that even {n_splits} splits may not settle it. Treat the "
                "variables in doubt as undecided."
            )
        in_doubt = [name for name in ranking if len({name in each for each in by_seed}) > 1]
        commonest, count = by_seed.most_common(1)[0]
        most = "No other set comes up more often."
        if count > agreeing:
            in_order = [name for name in ranking if name in commonest]
            listed = a_few_names(in_order) or "empty"
            most = f"The commonest set, from {count} seeds, is {listed}."
        yield caution(
            "seed",
            f"The choice depends on the seed: {agreeing} of {by_seed.total()} seeds give this set. "
            f"The variables in doubt are {a_few_names(in_doubt)}. {most} {advice}",
            *in_doubt,
        )

    def _is_settled(self) -> bool:
        models = {choice.support.tobytes() for choice in self.choices}
        if len(self.choices) < MIN_SEEDS or len(models) > 1:
            return False
        resampled = islice(self._resampled(self.settings.n_splits), N_AGREEING)
        return all(model in models for model in resampled)

    def _resampled(self, n_splits: int) -> Iterator[bytes]:
        """Give, without end, the models that splits drawn from all the seeds' would select."""
        first = self._curves[0]  # PASS's errors vary little, so this seed's serve
        kappas = {
            tuner: np.concatenate([curves[tuner].kappas for curves in self._curves])
            for tuner in first
        }
        rng = np.random.default_rng(0)
        while True:
            drawn = rng.integers(len(self._curves) * self.settings.n_splits, size=n_splits)
            curves = {
                tuner: curve._replace(stability=kappas[tuner][drawn].mean(axis=0))
                for tuner, curve in first.items()
            }
            yield self._decide(curves).support.tobytes()

    def _decide(self, curves: dict[Tuner, Curve]) -> Candidate:
        return self.joint.decide(self.rule, self.settings.alpha, curves)

    def _splits(self, seed: int) -> Splits:
        if seed == self.settings.random_state:
            return self.joint.first.splits  # whose fits are known
        data = self.joint.first.engine.data
        rng = np.random.default_rng(seed)
        strata = data.family.strata(data.y)
        n_splits = self.settings.n_splits
        return Splits(draw_splits("halves", len(data.y), n_splits, rng, data.subject_of, strata))
