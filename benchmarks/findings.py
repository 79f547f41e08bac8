"""How often a chapter says that a finding does not hold, when only its seed is changed.

The target is at most one run in ten. All the chapters take two hours on two cores, so name those
that you changed: python benchmarks/findings.py kappa algorithm
"""

import sys

from bs4 import BeautifulSoup
from joblib import Parallel, delayed

from kappalib.paper.batches import share_cores
from kappalib.publishing.execution import AT_A_TIME, execute
from kappalib.publishing.sources import (
    declared_parameters,
    notebook_names,
    notebook_path,
    read_notebook,
    tagged_cells,
)

SEEDS = range(1, 11)  # the text was written at seed 0


def has_seeded_findings(name: str) -> bool:
    """Say whether another seed could overturn anything in a notebook."""
    checks = tagged_cells(read_notebook(notebook_path(name)), "findings")
    return bool(checks) and "seed" in declared_parameters(name)


def outcomes(name: str, seed: int) -> set[str]:
    """Run a chapter, print the rows of its findings that do not hold, and give what all say."""
    (checks,) = tagged_cells(execute(notebook_path(name), {"seed": seed}), "findings")
    rows = BeautifulSoup(checks.outputs[0].data["text/html"], "html.parser").select("tbody tr")
    for row in rows:
        if row("td")[-1].text != "holds":
            print(f"{name}, seed {seed}: {row.get_text(' | ')}", flush=True)
    return {row("td")[-1].text for row in rows}


if __name__ == "__main__":
    share_cores(AT_A_TIME)
    for chapter in sys.argv[1:] or filter(has_seeded_findings, notebook_names()):
        runs = Parallel(AT_A_TIME, prefer="threads")(delayed(outcomes)(chapter, s) for s in SEEDS)
        failed = sum("does not hold" in run for run in runs)
        print(f"{chapter}: a finding does not hold in {failed} of {len(SEEDS)} runs", flush=True)
