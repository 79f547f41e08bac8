"""The notebooks obey their parameters, and nbval notices when a result changes."""

import ast
import base64
import doctest
import os
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import papermill
import pytest
from bare import hide_all_but_the_library
from bs4 import BeautifulSoup
from helpers import make_data
from reruns import RERUNS

from kappalib.chapter.output import checksum
from kappalib.chapter.parameters import ON_REQUEST, read_parameters
from kappalib.cli import main
from kappalib.publishing.presentation import about_picture, alt_text
from kappalib.publishing.sources import (
    ROOT,
    checked_parameters,
    declared_parameters,
    notebook_names,
    notebook_path,
    tagged_cells,
)

GOING_BACK = ["kappa", "any_selector", "outcomes", "weak_signals"]


def outputs(file):
    return [output for cell in nbformat.read(file, 4).cells for output in cell.get("outputs", [])]


def rerun(name, parameters, out, go_back=False):
    """Run a copy of a chapter as on Colab, and then perhaps its cells again from the last up."""
    notebook = nbformat.read(notebook_path(name), 4)
    _, *code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells.insert(0, nbformat.v4.new_code_cell(hide_all_but_the_library()))
    if go_back:
        notebook.cells += map(nbformat.v4.new_code_cell, reversed(code))
    (out / "copy").mkdir()
    nbformat.write(notebook, out / "copy" / f"{name}.ipynb")
    flags = [word for pair in parameters.items() for word in ("-p", *pair)]
    assert main(["run", str(out / "copy" / f"{name}.ipynb"), *flags, "--out", str(out)]) == 0
    if go_back:
        assert_same_on_the_way_back(out / f"{name}.ipynb", len(code))
    shown = outputs(out / f"{name}.ipynb")
    assert "stderr" not in {output.get("name") for output in shown}
    prose = [
        o.get("data", {}).get(kind, "") for o in shown for kind in ("text/markdown", "text/html")
    ]
    return " ".join(prose + [output.get("text", "") for output in shown])


def assert_same_on_the_way_back(file, n_cells):
    code = [cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    shown = [[output.get("data") or output.text for output in cell.outputs] for cell in code]
    there, back = shown[-2 * n_cells : -n_cells], shown[-n_cells:]
    assert [at for at, output in enumerate(reversed(back)) if output != there[at]] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in notebook_names() if name != "your_data"])
def test_other_parameters_take_effect(name, tmp_path):
    parameters, expected, overturned = RERUNS[name]
    text = rerun(name, parameters, tmp_path, go_back=name in GOING_BACK)
    stored = " ".join(str(output) for output in outputs(notebook_path(name)))
    assert [part for part in expected if part not in text] == []
    assert "nan" not in re.findall(r"\w+", re.sub(r'base64,[^"]+', "", text))
    bundles = [output.get("data", {}) for output in outputs(tmp_path / f"{name}.ipynb")]
    figures = [bundle["text/plain"] for bundle in bundles if "image/png" in bundle]
    assert any(figure not in stored for figure in figures)
    page = (tmp_path / f"{name}.html").read_text("utf-8")
    assert not re.search(r"\{cite:|:::", re.sub(r"(?s)<(script|details).*?</\1>", "", page))
    if tagged_cells(nbformat.read(notebook_path(name), 4), "findings"):
        assert_the_page_opens_with_a_failure(overturned, page)
    if name == "your_study":
        rows = pd.read_csv(tmp_path / "your_study_results.csv").groupby(["p", "criterion"])
        assert rows.size().tolist() == [7] * 10 and (12, "refit_cv") in rows.groups


def assert_the_page_opens_with_a_failure(number, page):
    top = BeautifulSoup(page, "html.parser").aside
    assert re.search(r"n_replicates = \d+, in place of", top.ul.text)
    assert "describes the default settings" in top.text
    _, got, outcome = top.select(".findings tbody tr")[number - 1]("td")
    assert outcome.text == "does not hold" and re.search(r"\d", got.text)


@pytest.mark.slow
def test_the_manuals_command_makes_a_copy_for_a_class_that_runs(tmp_path):
    manual = (ROOT / "book" / "rerunning.md").read_text("utf-8").replace("\\\n", "")
    command = re.search(r"jupyter nbconvert .*", manual)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    subprocess.run([sys.executable, "-m", *command[0].split()], cwd=tmp_path, check=True)
    copy = tmp_path / "class" / "kappa.ipynb"
    text = copy.read_text("utf-8")
    assert "What does one false positive cost?" in text
    assert not re.search("never exceeds|70 guesses|Solution", text)
    assert main(["run", str(copy), "-p", "n_replicates", "3", "--out", str(tmp_path)]) == 0


@pytest.mark.slow
def test_your_data_keeps_names_as_text(tmp_path, monkeypatch):
    X, y = make_data(60, 5, rho=0)
    names = ["<script>alert(1)</script>", r"=cost $\x{ in $", "cv", "it's {a}", "**b**"]
    pd.DataFrame(X, columns=names).assign(**{"1e3": y}).to_csv(tmp_path / "my {table}.csv")
    monkeypatch.chdir(tmp_path)
    text = rerun(
        "your_data",
        {"data_path": "my {table}.csv", "response": "1e3", "drop": "it's {a}"},
        tmp_path,
    )
    assert "60 rows, 4 variables" in text
    assert (
        r"Selected for 1e3: &lt;script&gt;alert(1)&lt;/script&gt;, =cost $\x{ in $, **b**" in text
    )
    assert names[0] not in (tmp_path / "your_data.html").read_text("utf-8")
    for content in re.findall(r'base64,([^"]+)', text):
        assert "\n'=cost" in base64.b64decode(content).decode()


@pytest.mark.slow
def test_plain_papermill_reads_lists_and_booleans(tmp_path):
    notebook = nbformat.read(notebook_path("prostate"), 4)
    start = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]  # up to `begin`
    notebook.cells = [*start, nbformat.v4.new_code_cell("print(corrected, penalties)")]
    nbformat.write(notebook, tmp_path / "start.ipynb")
    command = [sys.executable, "-m", "papermill", tmp_path / "start.ipynb", tmp_path / "out.ipynb"]
    flags = ["-p", "corrected", "false", "-p", "penalties", "[lasso]"]
    subprocess.run([*command, *flags], check=True, capture_output=True)
    assert outputs(tmp_path / "out.ipynb")[-1].text == "False ['lasso']\n"


@pytest.mark.parametrize("name", notebook_names())
def test_stored_notebooks_are_tidy(name):
    notebook, declared = nbformat.read(notebook_path(name), 4), declared_parameters(name)
    source = next(
        cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])
    )
    assert len(declared) == len(source.splitlines()) and all(p.meaning for p in declared.values())
    assert list(papermill.inspect_notebook(str(notebook_path(name)))) == list(declared)
    defaults = {key: ast.literal_eval(parameter.default) for key, parameter in declared.items()}
    assert set(declared) - set(read_parameters(defaults, declared)) <= set(ON_REQUEST)
    assert checked_parameters(name, defaults) == defaults and not defaults.get("cache")
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert cell.execution_count and set(cell.metadata) <= {"tags", "jupyter", "cellView"}
        assert "stderr" not in {output.get("name") for output in cell.outputs}
        pictures = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        assert str(cell.outputs).count('class="figure-caption') == len(pictures)
        for picture in pictures:
            assert re.match(r"Figure of [1-9]\d* numbers", picture.data["text/plain"])
            assert alt_text(picture) and about_picture(picture)["for_phones"]


@pytest.mark.parametrize("draw", ["plot", "bar", "scatter", "fill_between", "mesh", "text"])
def test_a_figures_checksum_follows_its_numbers(draw):
    def of(values):
        figure, ax = plt.subplots()
        if draw == "mesh":
            ax.pcolormesh([values])
        elif draw == "text":
            ax.text(0, 0, str(values))
        else:
            getattr(ax, draw)([1, 2, 3], values)
        return checksum(figure)

    assert of([4, 5, 6]) == of([4, 5, 6]) != of([4, 5.01, 6])
    assert of([4, 5, 6]) != of([5, 4, 6])


@pytest.mark.slow
def test_nbval_fails_when_a_library_result_changes(tmp_path):
    for source in ["kappalib", "notebooks"]:
        shutil.copytree(ROOT / source, tmp_path / source)

    shutil.copy(ROOT / "conftest.py", tmp_path)
    # A user's own style must make no difference.
    (tmp_path / "matplotlibrc").write_text("font.family: No Such Font\ntext.usetex: True\n")

    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "notebooks/your_data.ipynb"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "MATPLOTLIBRC": str(tmp_path)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert nbval().returncode == 0
    file = tmp_path / "kappalib" / "algorithm.py"
    file.write_text(file.read_text().replace("kappas.sum(axis=0)", "kappas.sum(axis=0) * 0.999"))
    result = nbval()
    assert result.returncode == 1 and "make refresh NOTEBOOKS=your_data" in result.stdout
    assert re.search(r'checksum [\d.]+ How well .*" is now ".*checksum', result.stdout)
    assert len(result.stdout.splitlines()) < 30


@pytest.mark.parametrize("page", ["README.md", "book/welcome.md", "book/studies.md"])
def test_the_first_example_is_true(page):
    code = re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(code, {}, page, page, 0)
    )
    assert result.attempted and not result.failed
