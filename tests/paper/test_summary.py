"""A summary never averages different studies in silence."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from kappalib.paper import Design, run_study, summarise

pytestmark = pytest.mark.filterwarnings("error")
BETA = [3, 1.5, 0, 0, 2, 0, 0, 0]


def run(correlation=0.5, n_replicates=12, **options):
    design = Design(40, BETA, correlation)
    return run_study(design, "lasso", "ratio", n_replicates=n_replicates, progress=False, **options)


def errors(table):
    return summarise(table).query("measure == 'rpe'")


@pytest.mark.parametrize("other", [{"correlation": 0.9}, {"n_splits": 2}, {"seed": 1}])
def test_studies_that_look_alike_get_a_warning_whose_advice_works(other):
    studies = [run(), run(**other)]
    joined = pd.concat(studies)
    with pytest.warns(UserWarning, match="different studies may be averaged") as warned:
        summarise(joined)
    assert warned[0].filename == __file__
    labelled = pd.concat(study.assign(design=f"mine {at}") for at, study in enumerate(studies))
    means = [study["rpe"].mean() for study in studies]
    assert errors(labelled)["mean"].tolist() == pytest.approx(means)
    pooled = errors(joined.assign(replicate=range(len(joined))))
    assert pooled["mean"].item() == pytest.approx(np.mean(means))


def test_files_of_results_are_kept_apart_by_every_setting_that_differs(tmp_path):
    expected = {}
    for at, (correlation, seed) in enumerate(product([0, 0.9], [0, 1])):
        study = run(correlation, n_replicates=8 + at, seed=seed)
        settings = {"correlation": correlation, "seed": seed, "n_variables": None}
        study.assign(coefficients=str(BETA), **settings).to_csv(tmp_path / f"{at}.csv")
        expected[correlation, seed] = study["rpe"].mean()
    files = sorted(tmp_path.iterdir())
    found = errors(pd.concat(map(pd.read_csv, files)).sample(frac=1, random_state=0))
    assert found.set_index(["correlation", "seed"])["mean"].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("value", ["equal", (1, 2), 0.9])
def test_a_setting_that_only_one_study_records_loses_no_rows(value):
    joined = pd.concat([run(), run(0.9, n_replicates=5).assign(mine=lambda _: [value] * 5)])
    assert errors(joined)["count"].tolist() == [12, 5]


def test_a_users_own_measures_split_nothing():
    joined = pd.concat([run(rho, keep_support=True).assign(correlation=rho) for rho in (0, 0.9)])
    own = {
        "is_good": joined["rpe"] < joined["rpe"].median(),
        "root": joined["rpe"] ** 0.5,
        "columns": joined["support"].map(list),
        "note": "the same everywhere",
    }
    assert_frame_equal(summarise(joined.assign(**own)), summarise(joined))
    assert errors(joined)["correlation"].tolist() == [0, 0.9]


def test_a_table_without_replicate_numbers_is_still_summarised():
    study = run()
    with pytest.warns(UserWarning, match="no replicate number"):
        found = summarise(study.drop(columns="replicate").assign(note=1))
    assert_frame_equal(found, summarise(study))
