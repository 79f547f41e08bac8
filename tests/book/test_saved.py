"""A notebook that a reader has run and saved passes nbval, however slow or chatty their kernel."""

import ast
import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from cells import sources_of
from matplotlib import rc_context
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from kappalib.progress import SHARED_CACHE
from kappalib.publishing import execution
from kappalib.publishing.sources import ROOT, notebook_names

BEGIN = "from kappalib.chapter import begin\nbegin(globals(), {})"
DRAWING = """
import matplotlib.pyplot as plt
from kappalib.chapter import show
figure, ax = plt.subplots()
ax.plot([1, 2])
show(figure)
"the last value"
"""
# A bar appears after a second, so an inner loop has to last that long.
NESTED_BARS = """
import time
from kappalib.chapter import progress_bar
for sweep in progress_bar(range(2), "Outer"):
    for _ in progress_bar(range(3), "Inner"):
        time.sleep(0.4)
    print(sweep)
"""
COMPILES = "import kappalib\nkappalib.KappaRegressor\nlen(kappalib.half_splits(4))"


def run_all_and_save(file, *sources):
    """Do as Jupyter does, and give all the text that was on show at any time."""
    notebook = new_notebook(cells=list(map(new_code_cell, sources)))
    notebook.metadata.kernelspec = execution.PYTHON
    seen = []

    class Reader(NotebookClient):
        def process_message(self, message, *place):
            seen.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *place)

    client = Reader(notebook, kernel_manager_class=execution._OwnKernel)
    environment = {name: value for name, value in os.environ.items() if name != SHARED_CACHE}
    with client.setup_kernel(env=environment):
        client.kc.allow_stdin = True  # by which the library knows that someone is watching
        for number, cell in enumerate(notebook.cells):
            client.execute_cell(cell, number)
    nbformat.write(notebook, file)
    return "\n".join(seen)


def assert_passes_nbval(file):
    """The file is outside the repository, so no conftest.py comes to its aid."""
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", file.name]
    result = subprocess.run(command, cwd=file.parent, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def echoes_in(notebook):
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    return [out.data["text/plain"] for out in outputs if out.output_type == "execute_result"]


@pytest.mark.slow
def test_signs_of_life_are_seen_and_not_saved(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "nothing compiled yet"))
    seen = run_all_and_save(tmp_path / "saved.ipynb", NESTED_BARS, COMPILES)
    assert "Outer:" in seen and "Inner:" in seen and "is compiling" in seen
    assert_passes_nbval(tmp_path / "saved.ipynb")


@pytest.mark.slow
def test_a_profile_that_echoes_every_expression_changes_no_output(tmp_path, monkeypatch):
    profile = tmp_path / "ipython" / "profile_default"
    profile.mkdir(parents=True)
    (profile / "ipython_config.py").write_text('c.InteractiveShell.ast_node_interactivity = "all"')
    monkeypatch.setenv("IPYTHONDIR", str(profile.parent))
    file = tmp_path / "saved.ipynb"
    run_all_and_save(file, "1\n2", BEGIN, DRAWING)  # the first cell shows that the profile is read
    expected = ["1", "2", "'the last value'"]
    assert echoes_in(nbformat.read(file, 4)) == expected
    assert echoes_in(execution.execute(file)) == expected  # as in `make refresh` and `kappalib run`
    assert_passes_nbval(file)


@pytest.mark.parametrize("name", notebook_names())
def test_a_chapter_has_nothing_to_echo_before_begin_takes_effect(name, monkeypatch):
    """IPython settles what a cell will echo before it runs that cell."""
    sources = sources_of(name)
    last = next(at for at, source in enumerate(sources) if "begin(" in source)
    echoed, namespace = [], {}
    monkeypatch.setattr(sys, "displayhook", echoed.append)
    with rc_context():
        for statement in ast.parse("\n".join(sources[: last + 1])).body:
            exec(compile(ast.Interactive([statement]), name, "single"), namespace)
    assert echoed and all(value is None for value in echoed)


@pytest.mark.slow
def test_a_plain_test_may_fail_in_nbvals_words(tmp_path):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text("def test_it(): assert False, 'Cell outputs differ'")
    result = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True)
    assert result.returncode == pytest.ExitCode.TESTS_FAILED
