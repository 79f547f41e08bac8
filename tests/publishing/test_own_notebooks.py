"""``kappalib run`` on a user's own file, and on a second run."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output, new_raw_cell

from kappalib.cli import main
from kappalib.publishing.injection import inject, misuses
from kappalib.publishing.sources import checked_parameters, find_notebook, notebook_path

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, parameters, code=""):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]}), new_code_cell(code)]
    nbformat.write(new_notebook(cells=[*cells, new_code_cell(""), new_raw_cell("raw")]), name)


def test_a_path_means_the_users_file_and_a_bare_name_the_books(tmp_path):
    assert find_notebook("kappa.ipynb") == notebook_path("kappa")
    write("kappa.ipynb", "a = 1")
    for name in ["./kappa.ipynb", "kappa.ipynb", "./kappa", str(tmp_path / "kappa.ipynb")]:
        assert find_notebook(name).samefile("kappa.ipynb")
    assert find_notebook("kappa") == notebook_path("kappa")


def test_added_parameters_arrive_as_from_papermill():
    cell = "%matplotlib inline\nsigma = 1\nfamily: str = 'a'\nflag = dict(\n  a=1)\nvalues = 2"
    write("copy.ipynb", cell, "begin(globals())")
    given = {"sigma": "2", "family": "7", "flag": "True", "values": "[1, 2]"}
    expected = {"sigma": 2.0, "family": 7, "flag": True, "values": "[1, 2]"}
    assert checked_parameters("./copy.ipynb", given) == expected
    assert repr(checked_parameters("./copy.ipynb", {"sigma": "2"})) == "{'sigma': 2.0}"
    write("typed.ipynb", "centre = True\nsizes = [1]")
    given = {"centre": "false", "sizes": "[2, 0.5, a]"}
    assert checked_parameters("./typed.ipynb", given) == {"centre": False, "sizes": [2, 0.5, "a"]}
    with pytest.raises(ValueError, match="sigma must be"):
        checked_parameters("./copy.ipynb", {"sigma": "-1"})
    write("unrelated.ipynb", "sigma = 1")
    assert checked_parameters("./unrelated.ipynb", {"sigma": "-1"}) == {"sigma": -1}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("30,40", [30, 40]),
        ("(30, 40)", [30, 40]),
        ("30", [30]),
        ("log(x)", ["log(x)"]),
        ("*.csv", ["*.csv"]),
        ("""["007", 'none', none, no, 1e-3]""", ["007", "none", None, "no", 0.001]),
        ("[[1, 2], [3]]", [[1, 2], [3]]),
        ("None", None),
    ],
)
def test_a_value_for_a_list_is_read_as_one(given, expected):
    write("mine.ipynb", "sizes = [10, 20]")
    assert checked_parameters("mine.ipynb", {"sizes": given}) == {"sizes": expected}


def test_a_broken_list_is_refused():
    write("mine.ipynb", "sizes = [10, 20]")
    with pytest.raises(ValueError, match="sizes must be a list such as"):
        checked_parameters("mine.ipynb", {"sizes": "[30, 40"})


def test_what_cannot_be_run_is_named(tmp_path, capsys):
    (tmp_path / "table.csv").write_text("a,b")
    nbformat.write(new_notebook(), "bare.ipynb")
    write("mine.ipynb", "width = 1")
    for arguments, message in [
        (["table.csv"], "not a Jupyter notebook"),
        (["bare.ipynb", "-p", "a", "1"], "the tag 'parameters'"),
        (["mine.ipynb", "-p", "widht", "1"], "Did you mean 'width'"),
    ]:
        assert main(["run", *arguments]) == 1
        assert message in capsys.readouterr().err


def test_neither_the_source_nor_an_earlier_run_is_lost(tmp_path, capsys):
    write("scenario_1.ipynb", "width = 1\nheight = 7", "print('area', width * height)")
    source = (tmp_path / "scenario_1.ipynb").read_bytes()
    for width in ("2", "2", "3"):
        assert main(["run", "./scenario_1.ipynb", "-p", "width", width, "--out", "."]) == 0
    assert (tmp_path / "scenario_1.ipynb").read_bytes() == source
    assert capsys.readouterr().err.count("kept as scenario_1_run.1.*") == 1
    earlier, newest = (page.read_text("utf-8") for page in sorted(tmp_path.glob("*.html")))
    assert "area 14" in earlier and "area 21" in newest
    assert "<li>width = 3, in place of 1</li></ul>" in newest and "<li>height = 7</li>" in newest


def test_a_run_keeps_its_values_until_others_are_given(tmp_path):
    write("mine.ipynb", "a = 1\nb = 2\nc = 3", "print(a, b, c)")
    assert main(["run", "mine.ipynb", "-p", "a", "x\ny", "-p", "b", "20", "--out", "1"]) == 0
    assert main(["run", "1/mine.ipynb", "-p", "b", "200", "--out", "2"]) == 0
    edited = nbformat.read("2/mine.ipynb", 4)
    edited.cells[1].source += "a = a.upper()"  # a reader's own line, which is no literal
    nbformat.write(edited, "2/mine.ipynb")
    assert main(["run", "2/mine.ipynb", "-p", "c", "None", "--out", "3"]) == 0
    given, printing = nbformat.read("3/mine.ipynb", 4).cells[1:3]
    assert printing.outputs[0].text == "X\nY 200 None\n" and given.source.count("b =") == 1
    assert "<li>b = 200, in place of 2</li>" in (tmp_path / "3" / "mine.html").read_text("utf-8")


def test_printed_text_stays_in_its_place():
    code = "for name in 'ab':\n    print(name, end=': ', flush=True)\n    print(1)\n    display(2)"
    write(
        "mine.ipynb", "", code + "\nimport sys\nprint('c', file=sys.stderr, flush=True)\nprint('d')"
    )
    assert main(["run", "mine.ipynb", "--out", "out"]) == 0
    outputs = nbformat.read("out/mine.ipynb", 4).cells[1].outputs
    shown = [output.get("text") or output.data["text/plain"] for output in outputs]
    assert shown == ["a: 1\n", "2", "b: 1\n", "2", "c\n", "d\n"]


def test_every_value_is_used_or_else_the_terminal_and_the_page_say_so(tmp_path, capsys):
    first = (
        "rows = 100\nhalf = rows // 2\ncentre = True\nsweep = 'n'\nvalues = None\nsample_size = 9"
    )
    cells = [
        new_code_cell(first, metadata={"tags": ["parameters"]}),
        new_code_cell("print(rows)"),
        new_code_cell("rows = 100\nnoise = 1", metadata={"tags": ["parameters"]}),
        new_code_cell("int('many')", metadata={"tags": ["raises-exception"]}),
        new_code_cell("print(rows, noise)"),
    ]
    nbformat.write(new_notebook(cells=cells), "mine.ipynb")
    given = {"rows": "40", "noise": "2", "centre": "no", "sample_size": "20"}
    flags = [word for pair in given.items() for word in ("-p", *pair)]
    assert main(["run", "mine.ipynb", *flags, "--out", "out"]) == 0
    ran = nbformat.read("out/mine.ipynb", 4)
    shown = [output.get("text") or output.ename for cell in ran.cells for output in cell.outputs]
    assert shown == ["40\n", "ValueError", "40 2\n"]
    for said in (capsys.readouterr().err, (tmp_path / "out" / "mine.html").read_text("utf-8")):
        assert "half = rows // 2 was computed from the default of rows" in said
        assert "counts as true" in said and "sample_size = 20 is not used" in said


@pytest.mark.parametrize(
    ("sources", "is_stale"),
    [
        (["n = 5", "m = 2 * n"], False),
        (["n = 5\nm = 2 * n"], True),
        (["n = 5", "n = 5\nm = 2 * n"], True),
        (["n = 5\nm = 2 * n", "m = 2 * n"], False),
        (["n = 5\nm = lambda: 2 * n"], False),
    ],
)
def test_a_value_is_called_stale_only_if_it_is(sources, is_stale):
    notebook = new_notebook(
        cells=[new_code_cell(source, metadata={"tags": ["parameters"]}) for source in sources]
    )
    inject(notebook, {"n": 1})
    exec("\n".join(cell.source for cell in notebook.cells), names := {})
    m = names["m"]() if callable(names["m"]) else names["m"]
    assert bool(misuses(notebook)) == (m == 10) == is_stale


def test_a_misspelt_magic_is_named_with_its_cell(capsys):
    write("mine.ipynb", "a = 1", "%matplotlb inline")
    assert main(["run", "mine.ipynb", "--out", "out"]) == 1
    errors = capsys.readouterr().err
    assert "matplotlb" in errors and "cell 2" in errors


def test_a_dead_kernel_leaves_the_finished_cells_and_names_its_own(capsys):
    stale = new_code_cell("print(2)", outputs=[new_output("stream", text="of an earlier run")])
    dying = new_code_cell("import os; os._exit(1)")
    cells = [new_code_cell("print('hours of work')"), new_raw_cell("raw"), dying, stale]
    nbformat.write(new_notebook(cells=cells), "mine.ipynb")
    assert main(["run", "mine.ipynb", "--out", "out"]) == 1
    errors = capsys.readouterr().err
    assert "kernel died" in errors and "cell 3." in errors and "mine_failed.ipynb" in errors
    first, *_, last = nbformat.read("out/mine_failed.ipynb", 4).cells
    assert first.outputs[0].text == "hours of work\n" and not last.outputs


KEEPS_RESULTS = """
import pandas as pd
from kappalib.chapter import keep_results
if rows:
    keep_results(pd.DataFrame({"rows": [int(rows)]}))
"""


def test_a_users_file_with_the_name_of_a_runs_is_never_moved(tmp_path, capsys):
    write("mine.ipynb", "rows = 0", KEEPS_RESULTS)
    (out := tmp_path / "out").mkdir()
    users = [out / "mine_results.csv", out / "mine_failed.ipynb"]
    for file in users:
        file.write_text("the user's")
    assert main(["run", "mine.ipynb", "--out", "out"]) == 0
    assert (out / "mine.html").exists() and "earlier run" not in capsys.readouterr().err
    assert main(["run", "mine.ipynb", "-p", "rows", "7", "--out", "out"]) == 0
    assert "not written by kappalib run, so this run is mine.1.*" in capsys.readouterr().err
    assert (out / "mine.1_results.csv").read_text("utf-8-sig") == "rows\n7\n"
    assert main(["run", "mine.ipynb", "-p", "rows", "many", "--out", "out"]) == 1
    assert "mine_failed.1.ipynb" in capsys.readouterr().err
    assert [file.read_text() for file in users] == ["the user's"] * 2


def test_the_table_of_an_earlier_run_moves_with_it(tmp_path):
    write("mine.ipynb", "rows = 0", KEEPS_RESULTS)
    for rows in ("7", "0"):
        assert main(["run", "mine.ipynb", "-p", "rows", rows, "--out", "out"]) == 0
    assert [file.name for file in tmp_path.glob("out/*.csv")] == ["mine.1_results.csv"]


def test_a_figure_reaches_the_page_whatever_back_end_is_set(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    write("mine.ipynb", "", "import matplotlib.pyplot as plt\nplt.plot([2, 7, 1])\nplt.show()")
    assert main(["run", "mine.ipynb", "--out", "out"]) == 0
    page = (tmp_path / "out" / "mine.html").read_text("utf-8").partition("<script>")[0]
    assert 'src="data:image/png' in page
