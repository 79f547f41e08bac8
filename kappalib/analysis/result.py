"""What an analysis holds."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from kappalib.analysis.prediction import Offer
from kappalib.checks import Notice
from kappalib.datafiles.dataset import Dataset
from kappalib.engine import Family, family_named
from kappalib.estimators.linear import KappaLinearModel

N_SEEDS = 10  # at most, unless a number is asked for
INTERCEPT = "(intercept)"


@dataclass(frozen=True)
class Analysis:
    """The selection, its alternatives, and the cautions about it.

    ``alternatives`` has a row per rule and criterion, with its ``penalty`` and ``lambda``, the
    ``selected`` variables and the ``cv_error`` of selecting at that lambda and refitting.
    """

    data: Dataset
    model: KappaLinearModel
    alternatives: pd.DataFrame
    by_seed: Counter[tuple[str, ...]]
    cautions: list[Notice]
    penalties_tried: list[str]
    offer: Offer | None  # for prediction
    n_seeds_run: int  # none if the guard admits one set, which every seed would then give
    ranking: list[str]  # all the variables, the strongest first

    @property
    def penalty(self) -> str:
        """The penalty's name."""
        return self.model.penalty_

    @property
    def family(self) -> Family:
        """The kind of model."""
        return family_named(self.data.family)

    def terms(self, offer: Offer | None = None) -> pd.Series:
        """Name the coefficients of the selection or of an offer, after any intercept."""
        slopes, intercept = self.coefficients, self.model.intercept_
        if offer is not None:
            slopes = pd.Series(offer.choice.coef, self.data.X.columns)[offer.choice.support]
            intercept = offer.choice.intercept
        if not self.family.has_intercept:
            return slopes
        return pd.concat([pd.Series({INTERCEPT: intercept}), slopes])

    @property
    def selected(self) -> tuple[str, ...]:
        """The selected variables; a factor counts once."""
        return self.data.variables_in(self.model.get_support())

    @property
    def coefficients(self) -> pd.Series:
        """The refitted coefficients of the selected columns."""
        return pd.Series(self.model.coef_, self.data.X.columns)[self.model.get_support()]

    @property
    def frequency(self) -> pd.Series:
        """The share of half samples that select each variable, the highest first."""
        shares = pd.Series(self.model.selection_frequency_, self.data.variables)
        return shares[~shares.index.duplicated()].sort_values(ascending=False, kind="stable")

    @property
    def models(self) -> pd.DataFrame:
        """A row for each model that is chosen, this analysis's first, and then by error.

        ``chosen_by`` lists the criteria, and ``cv_error`` is that of the first of them.
        """
        criteria: dict[tuple[str, ...], list[str]] = {}
        for name, selected in self.alternatives["selected"].dropna().items():
            criteria.setdefault(selected, []).append(name)
        errors = self.alternatives["cv_error"]
        own, *others = [(model, names, errors[names[0]]) for model, names in criteria.items()]
        rows = [own, *sorted(others, key=lambda row: row[-1])]
        return pd.DataFrame(rows, columns=["selected", "chosen_by", "cv_error"])

    @property
    def stability(self) -> float:
        """The stability at the chosen lambda."""
        return float(self.model.stability_[self.model.best_index_])
