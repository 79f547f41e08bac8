"""The cautions that take more fits to find. They are rules of thumb, not tests."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from kappalib.algorithm import Curve
from kappalib.analysis.result import Analysis
from kappalib.checks import Notice, caution
from kappalib.tuning.joint import JointTuner
from kappalib.tuning.tuner import Tuner

STEADY = 0.7  # more than this share of the seeds must agree
MORE_SPLITS = 10  # times as many
N_TRIALS = 100
AT_THE_EDGE = {
    "weak end": "The choice lies at the edge of the grid, where a weaker penalty has next to "
    "nothing left to explain. Check that no column is computed from the response, or gives it "
    "away.",
    "strong end": "Stability is highest at the edge of the grid, where the penalty leaves next to "
    "no variable. It may be that one alone matters, or none: compare the selection with BIC's.",
}


def for_a_fixed_grid(notice: Notice) -> Notice:
    """Replace the advice to extend the grid, which only a caller of the library can follow."""
    return caution(notice.kind, AT_THE_EDGE[notice.kind]) if notice.kind in AT_THE_EDGE else notice


def better_predictions(analysis: Analysis) -> Iterator[Notice]:
    """Point to the model that is offered for prediction, if there is one."""
    if (offer := analysis.offer) is None:
        return
    own = analysis.alternatives.loc[analysis.model.rule, "cv_error"]
    larger = analysis.data.variables_in(offer.choice.support)
    extra = [variable for variable in larger if variable not in analysis.selected]
    yield caution(
        "prediction",
        "This model predicts clearly worse than the larger one that "
        f"{offer.criterion.partition(',')[0]} chooses "
        f"(cross-validated {analysis.family.error_name} {own:.4g} against {offer.cv_error:.4g}). "
        f"It may be missing weaker variables, such as {', '.join(map(repr, extra[:5]))}.",
        *extra,
    )


def seed_dependence(
    analysis: Analysis, joint: JointTuner, by_seed: list[dict[Tuner, Curve]]
) -> Iterator[Notice]:
    """Say if the seeds disagree, and whether more splits would settle it."""
    agreeing = analysis.by_seed[analysis.selected]
    n_seeds = analysis.by_seed.total()
    if agreeing > STEADY * n_seeds:
        return
    n_splits = MORE_SPLITS * analysis.model.n_splits
    advice = f"About {n_splits} splits would probably settle it."
    if _agreement_with_more_splits(analysis, joint, by_seed, n_splits) < 0.95:
        advice = (
            f"The call is so close that even {n_splits} splits may not settle it. Treat the "
            "variables that come and go as undecided."
        )
    finding = f"The choice depends on the seed: {agreeing} of {n_seeds} seeds give this set."
    yield caution("seed", f"{finding} {advice}")


def _agreement_with_more_splits(
    analysis: Analysis, joint: JointTuner, by_seed: list[dict[Tuner, Curve]], n_splits: int
) -> float:
    """Resample all the seeds' splits, and give the share of the trials with the commonest model."""
    model = analysis.model
    first = by_seed[0]  # PASS's errors vary little, so this seed's serve
    kappas = {tuner: np.concatenate([each[tuner].kappas for each in by_seed]) for tuner in first}
    rng = np.random.default_rng(0)
    models: Counter[bytes] = Counter()
    for _ in range(N_TRIALS):
        drawn = rng.integers(len(by_seed) * model.n_splits, size=n_splits)
        curves = {
            tuner: curve._replace(stability=kappas[tuner][drawn].mean(axis=0))
            for tuner, curve in first.items()
        }
        models[joint.decide(model.rule, model.alpha, curves).support.tobytes()] += 1
    return max(models.values()) / N_TRIALS
