"""Programs, pickles and notebooks that were written against the release keep working."""

import json
import pickle
from importlib.metadata import version

import cases_2
import cases_3
import cases_4
import cases_5
import nbformat
import pandas as pd
import pytest
from cases import CASES, HERE, as_json, data, describe
from sklearn.base import clone

from kappalib import plot_frequency, plot_stability
from kappalib.cli import main
from kappalib.engine.families import Binomial
from kappalib.publishing.sources import declared_parameters

pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning", "ignore:The fit had")
RESULTS = json.loads((HERE / "results.json").read_text())
RESULTS_2 = json.loads((HERE / "results_2.json").read_text())
RESULTS_3 = json.loads((HERE / "results_3.json").read_text())
RESULTS_4 = json.loads((HERE / "results_4.json").read_text())
RESULTS_5 = json.loads((HERE / "results_5.json").read_text())
# These were read from the notebooks of each release.
NOTEBOOKS = [json.loads(file.read_text()) for file in sorted(HERE.glob("notebooks*.json"))]


def in_any_release(part):
    return [pair for release in NOTEBOOKS for pair in release[part].items()]


def assert_same(now, then, where=""):
    """A later release may add keys, but changes no value."""
    if where == "/notices":  # it may add these too
        assert [notice for notice in now if notice in then] == then
    elif where == "/version":
        assert now == version("kappalib")
    elif str(then).startswith("Stability is low everywhere"):  # whose reasons were corrected
        assert now.partition(". Kappa")[0].startswith(then.partition(". Kappa")[0])
    elif isinstance(then, dict):
        for key, value in then.items():
            assert_same(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for ours, theirs in zip(now, then, strict=True):
            assert_same(ours, theirs, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-8, abs=1e-10), where
    else:
        assert now == then, where


@pytest.mark.parametrize("name", RESULTS)
def test_seeded_results(name):
    assert_same(json.loads(as_json(CASES[name]())), RESULTS[name])


@pytest.mark.parametrize("name", RESULTS["estimators"])
def test_a_pickled_estimator_predicts_plots_and_fits_again(name):
    model = pickle.loads((HERE / "estimators.pickle").read_bytes())[name]
    X, y = data()
    assert_same(json.loads(as_json(describe(model, X))), RESULTS["estimators"][name])
    assert model.get_feature_names_out()[0] == "v0" and repr(model)
    plot_frequency(model)
    if hasattr(model, "lambda_"):
        assert plot_stability(model).lines[-1].get_xdata() == [model.lambda_]
    again = clone(model).fit(X, y > 0 if name == "classifier" else y)
    assert_same(json.loads(as_json(describe(again, X))), RESULTS["estimators"][name])


@pytest.mark.parametrize("name", RESULTS_2)
def test_seeded_results_of_the_second_release(name, monkeypatch):
    if name == "binomial, weights":  # the guard's surcharge corrects a rate, and moves this choice
        monkeypatch.setattr(Binomial, "surcharge", 0.0)
    assert_same(json.loads(as_json(cases_2.CASES[name]())), RESULTS_2[name])


@pytest.mark.parametrize("name", RESULTS_3)
def test_seeded_results_of_the_third_release(name):
    assert_same(json.loads(as_json(cases_3.CASES[name]())), RESULTS_3[name])


@pytest.mark.parametrize("name", RESULTS_4)
def test_seeded_results_of_the_fourth_release(name):
    assert_same(json.loads(as_json(cases_4.CASES[name]())), RESULTS_4[name])


@pytest.mark.parametrize("name", RESULTS_5)
def test_seeded_results_of_the_fifth_release(name):
    assert_same(json.loads(as_json(cases_5.CASES[name]())), RESULTS_5[name])


@pytest.mark.parametrize("name", RESULTS_2["estimators"])
@pytest.mark.parametrize(
    ("release", "results"),
    [(2, RESULTS_2), (3, RESULTS_3), (4, RESULTS_4), (5, RESULTS_5)],
    ids="2345",
)
def test_a_later_pickle_scores_plots_and_fits_again(name, release, results):
    model = pickle.loads((HERE / f"estimators_{release}.pickle").read_bytes())[name]
    family, _, special = name.partition(", ")
    extras = {
        "exposure": {"exposure": cases_2.EXPOSURE},
        "search": {"sample_weight": cases_2.WEIGHTS},
    }
    again = clone(model).fit(*cases_2.outcome(family), **extras.get(special, {}))
    for fitted in (model, again):
        assert_same(
            json.loads(as_json(cases_2.scored(fitted, family))), results["estimators"][name]
        )
        plot_frequency(fitted)


@pytest.mark.parametrize(("module", "names"), in_any_release("imports"))
def test_what_the_released_notebooks_import(module, names):
    exec(f"from {module} import {', '.join(names)}", found := {})
    assert set(names) <= set(found)


@pytest.mark.parametrize(("notebook", "names"), in_any_release("parameters"))
def test_notebooks_keep_their_names_and_parameters(notebook, names):
    assert set(names) <= set(declared_parameters(notebook))


def test_a_run_of_the_third_release_runs_again_to_the_same_table(tmp_path):
    assert main(["run", str(HERE / "run_3" / "your_study.ipynb"), "--out", str(tmp_path)]) == 0
    then, now = (pd.read_csv(at / "your_study_results.csv") for at in (HERE / "run_3", tmp_path))
    pd.testing.assert_frame_equal(now, then)


def notes_in(file):
    outputs = [out for cell in nbformat.read(file, 4).cells for out in cell.get("outputs", [])]
    shown = [out.get("data", {}) for out in outputs]
    return [data["text/plain"] for data in shown if "finding-note" in data.get("text/html", "")]


def test_a_chapter_of_the_fourth_release_runs_again_to_the_same_notes(tmp_path):
    chapter = HERE / "run_4" / "scales.ipynb"
    assert main(["run", str(chapter), "--out", str(tmp_path)]) == 0
    assert notes_in(tmp_path / "scales.ipynb") == notes_in(chapter) != []


def compared_by_nbval(file):
    outputs = [out for cell in nbformat.read(file, 4).cells for out in cell.get("outputs", [])]
    shown = [out.get("data") or {"text/plain": out.text} for out in outputs]
    return [(data["text/plain"], data.get("text/html")) for data in shown]


def test_a_chapter_of_the_fifth_release_runs_again_to_the_same_outputs(tmp_path):
    chapter = HERE / "run_5" / "kappa.ipynb"
    assert main(["run", str(chapter), "--out", str(tmp_path)]) == 0
    assert compared_by_nbval(tmp_path / "kappa.ipynb") == compared_by_nbval(chapter)
    assert notes_in(chapter) != []
