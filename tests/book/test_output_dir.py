"""The paper as files, and the manual's loop, through plain papermill."""

import json
import re
import shutil

import pandas as pd
import papermill
import pytest

from kappalib.cli import main
from kappalib.publishing.sources import ROOT, declared_parameters, notebook_path

pytestmark = pytest.mark.slow
QUICK = {"n_replicates": 3, "n_jobs": 1, "penalties": "[lasso]"}


def run(name, folder, **parameters):
    given = QUICK | parameters | {"output_dir": str(folder / "files")}
    papermill.execute_notebook(notebook_path(name), folder / "out.ipynb", given, progress_bar=False)
    record = json.loads((folder / "files" / f"{name}.json").read_text())
    assert set(record["parameters"]) == set(declared_parameters(name))
    assert record["parameters"]["penalties"] == ["lasso"]
    return folder / "files"


def test_scenario_2_has_published_values_only_in_the_papers_settings(tmp_path):
    out = run("scenario_2", tmp_path, sample_sizes="[100, 20]", n_variables="[10, 30]", sigmas=6)
    assert {file.name for file in out.iterdir()} == {
        *["table_3.csv", "table_3.tex", "table_4.csv", "table_4.tex"],
        *["figure_3.pdf", "figure_4.pdf", "scenario_2.json"],
    }
    rates = pd.read_csv(out / "table_3.csv").set_index(["n", "p", "criterion"]).sort_index()
    published = rates.loc[(100, 10), "published"][["quantile", "cp", "bic", "cv", "gcv"]]
    assert published.tolist() == [0.35, 0.14, 0.31, 0.11, 0.15]
    assert rates.loc[(20, 30), ["published", "agrees"]].isna().all(axis=None)
    assert rates["mean"].isna()[lambda gaps: gaps].index.tolist() == [(20, 30, "cp")]

    latex = (out / "table_4.tex").read_text()
    assert "& C & I " * 6 in latex and latex.count("undefined") == 2
    numbers = "4.76 0.57 4.76 0.57 3.27 0.24 4.31 0.35 3.09 0.20 3.28 0.24"
    assert re.findall(r"\[([\d.]+)\]", latex) == numbers.split()


def test_table_5_has_its_test_errors(tmp_path):
    table = pd.read_csv(run("prostate", tmp_path, n_train=50) / "table_5.csv", index_col=1)
    assert table.loc["bic", "selection"] == table.loc["bic", "published_selection"] == "1,2,4,5"
    errors = table.loc[["cp", "bic"], ["error", "published_error"]].to_numpy().ravel()
    assert errors == pytest.approx([0.797, 0.797, 0.734, 0.734], abs=0.0005)


def test_the_manuals_loop_gathers_rows_that_name_their_settings(tmp_path, monkeypatch):
    manual = (ROOT / "book" / "studies.md").read_text("utf-8")
    (loop,) = re.findall(r"(?s)```python\n(from itertools.*?)```", manual)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    monkeypatch.chdir(tmp_path)
    exec(loop, made := {})
    assert made["rates"].shape == (8, 5) and made["rates"].notna().all(axis=None)
    study = made["study"]
    no_settings = {"values", "n_jobs", "scheduler", "output_dir"}
    assert set(declared_parameters("your_study")) - no_settings <= set(study)
    assert (study["n"] == study["sample_size"]).all()
    assert study.groupby(["structure", "n"])["rpe"].mean().nunique() == 4


def test_no_run_is_lost_where_output_dir_is_the_folder_of_the_page(tmp_path):
    for seed in ("1", "2"):
        given = {"output_dir": str(tmp_path), "values": "1", "n_replicates": "2", "seed": seed}
        flags = [word for pair in given.items() for word in ("-p", *pair)]
        assert main(["run", "your_study", *flags, "--out", str(tmp_path)]) == 0
    assert set(pd.read_csv(tmp_path / "your_study_results.csv")["seed"]) == {2}
    assert json.loads((tmp_path / "your_study.json").read_text())["parameters"]["seed"] == 2
    assert set(pd.read_csv(tmp_path / "your_study.1_results.csv")["seed"]) == {1}
