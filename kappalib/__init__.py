"""Tune variable selection by its stability, after Sun, Wang and Fang (JMLR, 2013)."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kappalib.agreement import kappa
    from kappalib.checks import SelectionWarning
    from kappalib.comparison import compare_criteria
    from kappalib.estimators.outcomes import (
        KappaClassifier,
        KappaCoxRegressor,
        KappaPoissonRegressor,
    )
    from kappalib.estimators.regressor import KappaRegressor
    from kappalib.estimators.search import KappaSearch
    from kappalib.estimators.stability_selection import StabilitySelection
    from kappalib.paper.prostate import load_prostate
    from kappalib.paths import fit_path
    from kappalib.penalties import (
        MCP,
        SCAD,
        AdaptiveElasticNet,
        AdaptiveGroupLasso,
        ElasticNet,
        Grouped,
        GroupLasso,
        TruncatedL1,
    )
    from kappalib.plots import plot_frequency, plot_stability
    from kappalib.resampling import half_splits

__all__ = [
    "MCP",
    "SCAD",
    "AdaptiveElasticNet",
    "AdaptiveGroupLasso",
    "ElasticNet",
    "GroupLasso",
    "Grouped",
    "KappaClassifier",
    "KappaCoxRegressor",
    "KappaPoissonRegressor",
    "KappaRegressor",
    "KappaSearch",
    "SelectionWarning",
    "StabilitySelection",
    "TruncatedL1",
    "compare_criteria",
    "fit_path",
    "half_splits",
    "kappa",
    "load_prostate",
    "plot_frequency",
    "plot_stability",
]

# Each name is imported when it is first used, so that `kappalib --help` answers at once. Those that
# are not listed here are penalties.
_MODULES = {
    "KappaClassifier": "estimators.outcomes",
    "KappaCoxRegressor": "estimators.outcomes",
    "KappaPoissonRegressor": "estimators.outcomes",
    "KappaRegressor": "estimators.regressor",
    "KappaSearch": "estimators.search",
    "SelectionWarning": "checks",
    "StabilitySelection": "estimators.stability_selection",
    "compare_criteria": "comparison",
    "fit_path": "paths",
    "half_splits": "resampling",
    "kappa": "agreement",
    "load_prostate": "paper.prostate",
    "plot_frequency": "plots",
    "plot_stability": "plots",
}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"kappalib.{_MODULES.get(name, 'penalties')}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"kappalib.{name}"):
        return import_module(f"kappalib.{name}")  # as in kappalib.paths.Path
    raise AttributeError(f"module 'kappalib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
