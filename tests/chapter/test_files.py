"""A run's files are whole, say what made them, and never take the place of a user's."""

import json
import shutil
import subprocess
from importlib.metadata import version

import pandas as pd
import pytest
from matplotlib.figure import Figure

from kappalib.chapter import RunFiles, files

NAMES = ["table_1.csv", "table_1.tex", "figure_1.pdf"]


def contents(rate=73):
    rows = pd.MultiIndex.from_tuples([("1", "adaptive_lasso")], names=["sigma", "penalty"])
    texts = pd.DataFrame({"ratio": f"{rate} ± 1% [63%]", "bic": "3.63\n[3.60]"}, rows)
    marked = pd.DataFrame({"ratio": True, "bic": False}, rows)
    figure = Figure()
    figure.subplots().set_xlabel("penalty level λ")
    layout = {"frame": texts, "marked": marked, "caption": "Rates in %, at σ = 1."}
    return pd.DataFrame({"rate": [rate]}), layout, figure


def files_in(folder, **parameters):
    return RunFiles({"output_dir": folder and str(folder), **parameters}, "chapter", NAMES)


def state_of(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_nothing_is_written_without_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files_in(None).write(*contents())
    assert state_of(tmp_path) == {}


def test_the_record_says_what_made_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "CHECKOUT", tmp_path)
    out = tmp_path / "new" / "folder"
    files_in(out, sigmas=[1, 6], pd=pd, In=["code"]).write(*contents())
    record = json.loads((out / "chapter.json").read_text())
    assert record["parameters"] == {"output_dir": str(out), "sigmas": [1, 6]}
    assert (record["version"], record["commit"]) == (version("kappalib"), None)
    assert record["packages"]["pandas"] == pd.__version__


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_record_names_a_checkouts_commit(tmp_path, monkeypatch):
    def git(*words):
        who = ["-c", "user.name=A", "-c", "user.email=a@example.org"]
        return subprocess.check_output(["git", *who, *words], cwd=tmp_path, text=True).strip()

    git("init", "--quiet")
    git("commit", "--allow-empty", "--message", "Start")
    git("tag", "--annotate", "v1", "--message", "A tag does not hide the commit")
    monkeypatch.setattr(files, "CHECKOUT", tmp_path)
    files_in(tmp_path).write(*contents())
    assert json.loads((tmp_path / "chapter.json").read_text())["commit"] == git("rev-parse", "HEAD")


def test_a_later_run_replaces_ours_and_an_equal_run_gives_equal_files(tmp_path):
    (tmp_path / "table_1.pdf").write_text("compiled by the user")
    files_in(tmp_path).write(*contents())
    first = state_of(tmp_path)
    files_in(tmp_path).write(*contents(rate=50))
    assert pd.read_csv(tmp_path / "table_1.csv")["rate"].tolist() == [50]
    files_in(tmp_path).write(*contents())
    assert state_of(tmp_path) == first
    assert set(first) == {*NAMES, "chapter.json", "table_1.pdf"}


@pytest.mark.parametrize("after_a_run", [False, True])
@pytest.mark.parametrize("name", ["table_1.tex", "chapter.json"])
def test_a_users_file_is_refused_early_and_late_until_it_is_moved(tmp_path, name, after_a_run):
    started = files_in(tmp_path)
    if after_a_run:
        started.write(*contents())
    (tmp_path / name).write_text("[1]")
    before = state_of(tmp_path)
    for step in (lambda: files_in(tmp_path), lambda: started.write(*contents(rate=50))):
        with pytest.raises(FileExistsError, match=f"{name} was .* another output_dir"):
            step()
    assert state_of(tmp_path) == before
    if name != "chapter.json" or not after_a_run:  # without their record, no files are ours
        (tmp_path / name).rename(tmp_path / "mine")
        started.write(*contents(rate=50))
        assert "50" in (tmp_path / "table_1.tex").read_text()


def test_a_failure_leaves_the_earlier_files(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError("No space left")

    files_in(tmp_path).write(*contents())
    before = state_of(tmp_path)
    monkeypatch.setattr(Figure, "savefig", full_disk)
    with pytest.raises(OSError, match="No space"):
        files_in(tmp_path).write(*contents(rate=50))
    assert state_of(tmp_path) == before


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(NotADirectoryError, match="output_dir needs a folder"):
        files_in(tmp_path / "out")


def test_what_a_journal_gets(tmp_path):
    files_in(tmp_path).write(*contents())
    pdf = (tmp_path / "figure_1.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf
    latex = (tmp_path / "table_1.tex").read_text("ascii")
    assert r"1 & adaptive lasso & \textbf{73 $\pm$ 1\% }[63\%] & " in latex
    assert r"3.63\\{}[3.60]" in latex and r"\caption{Rates in \%, at $\sigma$ = 1.}" in latex
