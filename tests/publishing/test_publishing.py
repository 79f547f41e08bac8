import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from kappalib.cli import main
from kappalib.progress import SHARED_CACHE
from kappalib.publishing import commands
from kappalib.publishing.outputs import install, place_run, staging
from kappalib.publishing.sources import checked_parameters

pytestmark = pytest.mark.slow


def contents(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file()
    }


def test_values_arrive_as_meant():
    given = {
        "alpha": "1e-2",
        "n_replicates": "1e3",
        "sample_sizes": "80,40",
        "penalties": '["scad"]',
    }
    expected = {
        "alpha": 0.01,
        "n_replicates": 1000,
        "sample_sizes": [40, 80],
        "penalties": ["scad"],
    }
    assert checked_parameters("scenario_1", given) == expected
    given = {
        "response": "007",
        "drop": '[no, 1.50, "a, b"]',
        "force": "x, y",
        "drop_missing": "False",
    }
    expected = {
        "response": "007",
        "drop": ["no", "1.50", "a, b"],
        "force": ["x, y"],
        "drop_missing": False,
    }
    assert checked_parameters("your_data", given) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("senario_1", "Did you mean 'scenario_1'"),
        ("scenario_1 -p n_replicate 5", "Did you mean 'n_replicates'"),
        ("scenario_1 -p alpha 1.5", "alpha must be a number in [0, 1)"),
        ("scenario_1 -p sigma -1e-2", "sigma must be"),
        ("scenario_1 -p n_splits 2.5", "whole number"),
        ("scenario_1 -p penalties [laso]", "Did you mean 'lasso'"),
        ("scenario_1 -p sample_sizes []", "1 or more"),
        ("./scenario_1.ipynb", "no notebook at ./scenario_1.ipynb"),
        ("your_study -p sweep sigm", "Did you mean 'sigma'"),
        ("your_study -p sweep correlation -p values [0,1]", "correlation must be"),
        ("prostate -p corrected maybe", "True or False"),
    ],
)
def test_refused_before_any_work(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments.split(), "--out", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def write_notebook(file, parameters, code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]}), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), file)
    return str(file)


def test_a_failed_run_leaves_earlier_output_and_users_files(tmp_path, tmp_path_factory, capsys):
    mine = write_notebook(tmp_path_factory.mktemp("own") / "mine.ipynb", "parts = 1", "1 / parts")
    (tmp_path / "kappa.html").write_text("mine")
    assert main(["run", mine, "--out", str(tmp_path)]) == 0
    before = contents(tmp_path)
    assert set(before) == {"kappa.html", "mine.html", "mine.ipynb"}
    assert main(["run", mine, "-p", "parts", "0", "--out", str(tmp_path)]) == 1
    assert main(["run", "kappa", "--out", str(tmp_path)]) == 1
    errors = capsys.readouterr().err
    assert "mine failed" in errors and "division by zero" in errors and "not written by" in errors
    assert "cell 3, line 1: 1 / parts" in errors and "mine_failed.ipynb" in errors
    after = contents(tmp_path)
    assert b"ZeroDivisionError" in after.pop("mine_failed.ipynb") and after == before


def test_a_file_that_is_held_open_costs_neither_run(tmp_path, monkeypatch):
    def run(text):
        with staging(tmp_path) as scratch:
            for suffix in (".html", ".csv"):
                (scratch / f"a{suffix}").write_text(text)
            return place_run(scratch, tmp_path, "a", [".html", ".csv"])

    def rename(file, target):
        if file == tmp_path / "a.csv":
            raise PermissionError(13, "It is being used by another process")
        os.rename(file, target)

    run("old")
    monkeypatch.setattr(Path, "rename", rename)
    assert run("old") == ("a", "")
    stem, remark = run("new")
    assert stem == "a.1" and "a.csv is in use" in remark
    expected = {"a.html": b"old", "a.csv": b"old", "a.1.html": b"new", "a.1.csv": b"new"}
    assert contents(tmp_path) == expected


def test_the_scratch_folder_is_an_ordinary_one_or_else_refused_plainly(tmp_path, capsys):
    (tmp_path / "ordinary").mkdir()
    with staging(tmp_path) as scratch:
        assert scratch.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    (tmp_path / "file").touch()
    assert main(["run", "kappa", "--out", str(tmp_path / "file")]) == 1
    assert "it is a file. Choose another --out." in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_earlier_output(number, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.delenv(SHARED_CACHE)  # a notebook that shares its studies shows no progress bar
    study = "from kappalib.paper import *\nrun_study(scenario_1(), n_replicates=n_replicates)"
    long = write_notebook(tmp_path_factory.mktemp("own") / "long.ipynb", "n_replicates = 2", study)
    (tmp_path / "long.html").write_bytes(commands.MARKS[".html"])
    before = contents(tmp_path)
    command = [sys.executable, "-m", "kappalib", "run", long, "--out", tmp_path]
    command += ["-p", "n_replicates", "50000"]

    def hear_ctrl_c():  # a job in the background ignores it, and its children inherit that
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        try:
            seen = b""
            while b"batch" not in seen and (chunk := process.stderr.read1()):  # the progress bar
                seen += chunk
            assert b"Simulating 150,000 data sets" in seen
            time.sleep(0.2)
            process.send_signal(number)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode != 0 and b"long was interrupted" in errors
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 1


def test_a_new_site_removes_only_what_the_last_one_wrote(tmp_path):
    def site(name, **files):
        (tmp_path / name).mkdir()
        for file, text in files.items():
            (tmp_path / name / file).write_text(text)
        return tmp_path / name

    target = site("html", notes="mine", index="mine too")
    aside = install(site("first", index="1", stale="1"), target)
    assert install(site("second", index="2"), target) is None
    assert contents(target) == {"notes": b"mine", "index": b"2", ".kappalib-files": b"index"}
    assert contents(aside) == {"index": b"mine too"}
