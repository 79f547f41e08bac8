"""The words that the text and the page share."""

from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from kappalib.analysis import Analysis
from kappalib.analysis.prediction import SHRUNKEN, Offer
from kappalib.checks import as_list
from kappalib.datafiles.options import ReadOptions
from kappalib.tuning.criteria import CRITERIA, RULES

RULE_NAMES = {rule: CRITERIA[rule].description for rule in RULES}
MAX_LISTED = 25
ALL_CLEAR = (
    "None of the checks raised a doubt. They cannot prove rows independent, or effects linear."
)


def names(
    variables: Sequence[str] | None, limit: int = MAX_LISTED, ranking: Sequence[str] = ()
) -> str:
    """List variables in a line. If some must be left off, a ``ranking`` says which come first."""
    if variables is None:
        return "(undefined for these data)"
    if len(variables) <= limit:
        return ", ".join(variables) or "(no variable)"
    members = set(variables)
    ordered = [name for name in ranking if name in members] or variables
    return f"{', '.join(ordered[:limit])}, and {len(variables) - limit} more"


def answer(analysis: Analysis) -> list[str]:
    """Give the selection, how it was made, and what the paper's rule would select."""
    model = analysis.model
    marked = {name: f"{name} (forced)" for name in analysis.data.force}
    selected, ranking = (
        [marked.get(name, name) for name in each] for each in (analysis.selected, analysis.ranking)
    )
    lines = [
        f"Selected for {analysis.data.y.name}: {names(selected, ranking=ranking)}",
        f"By {RULE_NAMES[model.rule]}. {len(analysis.data.y)} rows, {len(analysis.frequency)} "
        f"variables, {analysis.penalty}, {model.n_splits} splits, seed {model.random_state}; "
        f"lambda {model.lambda_:.4g}, stability {analysis.stability:.2f}.",
    ]
    if not analysis.n_seeds_run:
        lines[-1] += " The guard admits only this set, so no other seed needed to run."
    elif analysis.n_seeds_run > 1:
        agreeing = analysis.by_seed[analysis.selected]
        lines[-1] += f" Of the {analysis.n_seeds_run} seeds that ran, {agreeing} gave this set."
    if len(analysis.penalties_tried) > 1:
        lines[-1] += (
            f" The penalty was chosen from {', '.join(analysis.penalties_tried)}; the other "
            "criteria tune the lasso."
        )
    if analysis.family.ratio_name:
        lines[-1] += f" {_outcome(analysis)}"
    if model.rule != "ratio":
        by_the_paper = analysis.alternatives.loc["ratio", "selected"]
        listed = names(by_the_paper, ranking=analysis.ranking)
        lines.append(f"The paper's ratio rule selects: {listed}")
    return lines


def _outcome(analysis: Analysis) -> str:
    """Say what is modelled, in a family other than least squares."""
    data = analysis.data
    if data.events is not None:
        event = f"the event is {data.event}, in {data.events.sum():.0f} rows"
        return f"{analysis.family.title} regression; {event}."
    per = "" if data.exposure is None else f", for each unit of {data.exposure.name}"
    dispersion = vars(analysis.model)["dispersion_"]
    return (
        f"Poisson regression{per}. The counts' dispersion is estimated at {dispersion:.2f}, where "
        "Poisson's is 1; the guard and the information criteria divide the deviance by it."
    )


def record(analysis: Analysis) -> dict[str, Any]:
    """Give what a methods paragraph needs. The options are named as the notebook's parameters."""
    model = analysis.model
    file, reading, left_out = analysis.data.source or (None, ReadOptions(), [])
    tried = analysis.penalties_tried
    options = {"response": analysis.data.y.name, "family": reading.family, "rule": model.rule}
    options |= {"penalty": "auto" if len(tried) > 1 else tried[0], "alpha": model.alpha}
    options |= {"n_splits": model.n_splits, "seed": model.random_state}
    options |= {"n_seeds": analysis.by_seed.total()}
    options |= reading.given()
    return {"file": file, "version": version("kappalib"), "options": options, "left_out": left_out}


def record_lines(analysis: Analysis) -> list[str]:
    """Spell the record for a reader."""
    file, kappalib, options, left_out = record(analysis).values()
    spelt = (f"{name} = {', '.join(map(str, as_list(value)))}" for name, value in options.items())
    return [
        f"File: {file or 'none'}, analysed by kappalib {kappalib}.",
        f"Options: {'; '.join(spelt)}.",
        f"Columns left out: {', '.join(left_out) or 'none'}.",
    ]


def ratios(coefficients: pd.Series) -> pd.Series:
    """Turn coefficients into odds, rate or hazard ratios; NaN where a float cannot hold one."""
    return np.exp(coefficients.where(coefficients.abs() < 700))


def ratio_text(ratio: float) -> str:
    """Give five digits of a ratio, or as many more as it takes to tell it from 1."""
    zeros = -np.floor(np.log10(abs(ratio - 1) or 1))
    return f"{ratio:.{int(max(5, zeros + 2))}g}"


def offered(analysis: Analysis, offer: Offer) -> str:
    """Describe the model that is offered for prediction."""
    size = len(analysis.data.variables_in(offer.choice.support))
    how = f"the refit of what {offer.criterion} selects"
    if offer.criterion == SHRUNKEN:
        how = "the penalised fit that cv chooses"
    return (
        f"To predict, use {how}: {offer.penalty}, lambda {offer.choice.lambda_:.4g}, {size} "
        f"variables, cross-validated {analysis.family.error_name} {offer.cv_error:.4g}. Some of "
        "those variables may be noise."
    )


def difference(model: Sequence[str], analysis: Analysis, limit: int = MAX_LISTED) -> str:
    """Describe another model by how it differs from the selection."""
    selected = analysis.selected
    listed = partial(names, limit=limit, ranking=analysis.ranking)
    added = [name for name in model if name not in selected]
    dropped = [name for name in selected if name not in model]
    if not added and not dropped:
        return "the selection"
    if not added and len(model) <= len(dropped):
        return f"only {listed(model)}" if model else names(model)
    parts = {"adds": added, "drops": dropped}
    return "; ".join(f"{verb} {listed(part)}" for verb, part in parts.items() if part)
