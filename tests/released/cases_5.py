"""The same for the fifth release, whose chapters call ``begin``, ``mean_of`` and ``answer``.

``results_5.json``, ``estimators_5.pickle``, ``notebooks_5.json`` and the folder ``run_5`` were
written with commit 468e385 installed. Never write them again with a later version.
"""

import json
import pickle
import warnings

import cases_2
import cases_4
import pandas as pd
from cases import HERE, as_json
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from kappalib import chapter
from kappalib.cli import main
from kappalib.paper import Design, judge, run_study, scenario_1, summarise

# So much noise brings out the notes of `holds`, beside the chapter's tables and answers.
NOISY = ["-p", "sigma", "20", "-p", "n_replicates", "30"]


def shown_by(function, *arguments, **options):
    InteractiveShell.instance()
    try:
        with capture_output() as captured:
            function(*arguments, **options)
    finally:
        InteractiveShell.clear_instance()
    return [output.data for output in captured.outputs]


def small_study(designs):
    return run_study(designs, ["lasso", "scad"], ["ratio", "bic"], n_replicates=4, n_splits=3)


def tables():
    summary = judge(summarise(small_study(scenario_1([40]))))
    rates = chapter.side_by_side(summary, "true_model", ["n", "penalty"])
    means = summary.pivot_table("mean", ["penalty", "criterion"], "measure")
    return [
        shown_by(chapter.table, rates, fold="Table 1", anchor="table-1"),
        shown_by(chapter.table, means, 3, csv="means.csv"),
        shown_by(chapter.table, pd.DataFrame({"bic": [1.5, None]}), None, plain=True),
        shown_by(chapter.offer, summary, ["rpe"], "errors.csv"),
    ]


def notes():
    hits = small_study(Design(12, [1, 0, 0.2, 0]))["true_model"]
    conditions = [
        chapter.mean_of("the rate", hits) > 0.99,
        chapter.median_of("the middle", hits).between(2, 3),
        [chapter.found("the count", 3) >= 4, chapter.same("the name", "x1", "x2")],
    ]
    return [shown_by(chapter.holds, "It is so.", condition) for condition in conditions]


CASES = cases_4.CASES | {
    "tables": tables,
    "notes": notes,
    "changed settings": lambda: shown_by(chapter.begin, {"sigma": 3}, {"sigma": 1.0}),
}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(name)}: {as_json(case())}" for name, case in CASES.items()]
    (HERE / "results_5.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (HERE / "estimators_5.pickle").write_bytes(pickle.dumps(cases_2.estimators()))
    main(["run", "kappa", *NOISY, "--out", str(HERE / "run_5")])
    (HERE / "run_5" / "kappa.html").unlink()  # a page needs no library to open it
