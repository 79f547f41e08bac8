"""The experiments of the book.

The paper's own are in ``designs``, ``methods``, ``authors``, ``replay`` and ``prostate``, and its
results are judged in ``published``, ``blocks`` and ``claims``. ``study`` runs any simulation, with
``replicates``, ``batches``, ``cache`` and ``comparisons``.

Not from the paper are ``bound``, ``random_designs`` and ``outcomes``. They serve our own chapters.
"""

import inspect

from kappalib.old_copies import folder_for
from kappalib.paper.authors import AuthorsDesign, authors_sample
from kappalib.paper.batches import repeat
from kappalib.paper.blocks import both_zero, compare_leads, judge_blocks
from kappalib.paper.bound import failure_bound, run_trial
from kappalib.paper.claims import path_claims, prostate_claims, simulation_claims, verdict_table
from kappalib.paper.comparisons import lead_over, paired
from kappalib.paper.designs import Design, scenario_1, scenario_2, with_one_dominant
from kappalib.paper.methods import Method, paper_grid, paper_methods
from kappalib.paper.outcomes import DESIGNS as OUTCOME_DESIGNS
from kappalib.paper.outcomes import load_recurrence, load_visits
from kappalib.paper.outcomes import one_replicate as outcome_replicate
from kappalib.paper.prostate import held_out_error, paper_split, prostate_study
from kappalib.paper.published import (
    judge,
    measured,
    prostate_verdicts,
    published_prostate,
    verdicts,
)
from kappalib.paper.random_designs import random_designs as draw_designs
from kappalib.paper.replay import Findings, study_on_their_samples
from kappalib.paper.replay import replay as replay_tables
from kappalib.paper.study import run_study, summarise

__path__.append(folder_for(__name__))
del folder_for
# A chapter may import every name above that is not a module.
__all__ = [name for name in dir() if name[0] != "_" and not inspect.ismodule(globals()[name])]
