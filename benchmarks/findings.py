"""How often a chapter on the route shows a red note when only its seed is changed.

The target is at most one run in ten. All eight chapters take about an hour on two cores, so name
those that you changed: python benchmarks/notes.py kappa algorithm
"""

import sys

import pandas as pd
from joblib import Parallel, delayed

from kappalib.paper.batches import share_cores
from kappalib.publishing.execution import AT_A_TIME, execute
from kappalib.publishing.sources import notebook_names, notebook_path

ROUTE = notebook_names()[:8]
SEEDS = range(1, 11)  # the text was written at seed 0


def count_notes(name: str, seed: int) -> dict[str, int]:
    """Run a chapter, print its red notes, and count those of each colour."""
    notebook = execute(notebook_path(name), {"seed": seed})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    notes = [note for page in pages for note in page.split('class="finding-note')[1:]]
    red = [note.partition("</b>")[2] for note in notes if "does not hold:" in note]
    for text in red:
        print(f"{name}, seed {seed}:{text.partition('</div>')[0]}", flush=True)
    return {"red": bool(red), "grey": len(notes) - len(red)}


if __name__ == "__main__":
    share_cores(AT_A_TIME)
    for chapter in sys.argv[1:] or ROUTE:
        runs = (delayed(count_notes)(chapter, seed) for seed in SEEDS)
        counts = pd.DataFrame(Parallel(AT_A_TIME, prefer="threads")(runs))
        red, grey = counts["red"].sum(), counts["grey"].mean()
        print(f"{chapter}: a red note in {red} of {len(SEEDS)} runs; {grey:.1f} grey notes a run")
