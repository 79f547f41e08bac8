# The public names. Type checkers read this file, and so does __init__.py.
from .agreement import kappa as kappa
from .checks import SelectionWarning as SelectionWarning
from .estimators.generalised import KappaClassifier as KappaClassifier
from .estimators.generalised import KappaCoxRegressor as KappaCoxRegressor
from .estimators.generalised import KappaPoissonRegressor as KappaPoissonRegressor
from .estimators.regressor import KappaRegressor as KappaRegressor
from .estimators.search import KappaSearch as KappaSearch
from .estimators.stability_selection import StabilitySelection as StabilitySelection
from .paper.prostate import load_prostate as load_prostate
from .paths import fit_path as fit_path
from .penalties import MCP as MCP
from .penalties import SCAD as SCAD
from .penalties import AdaptiveElasticNet as AdaptiveElasticNet
from .penalties import AdaptiveGroupLasso as AdaptiveGroupLasso
from .penalties import ElasticNet as ElasticNet
from .penalties import Grouped as Grouped
from .penalties import GroupLasso as GroupLasso
from .penalties import TruncatedL1 as TruncatedL1
from .plots import plot_frequency as plot_frequency
from .plots import plot_stability as plot_stability
from .resampling import half_splits as half_splits
from .tuning.comparison import compare_criteria as compare_criteria

__version__: str
