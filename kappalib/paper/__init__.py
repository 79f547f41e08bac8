"""The experiments of the book.

The paper's own are in ``designs``, ``methods``, ``authors``, ``replay`` and ``prostate``, and its
results are judged in ``published``, ``blocks`` and ``claims``. ``study`` runs any simulation, with
``replicates``, ``own_methods``, ``batches`` and ``comparisons``.

Not from the paper are ``bound``, ``weak_signals``, ``random_designs``, ``rivals``,
``false_positives`` and ``outcomes``. They serve our own chapters, and stay here because users'
copies of those import them.
"""

from kappalib.paper.authors import authors_sample
from kappalib.paper.designs import Design, scenario_1, scenario_2
from kappalib.paper.methods import Method, paper_grid, paper_methods
from kappalib.paper.study import run_study, summarise

__all__ = [
    "Design",
    "Method",
    "authors_sample",
    "paper_grid",
    "paper_methods",
    "run_study",
    "scenario_1",
    "scenario_2",
    "summarise",
]
