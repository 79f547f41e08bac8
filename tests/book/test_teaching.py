"""What a reader of the stored notebooks can rely on, in the book and in Jupyter."""

import ast
import builtins
import re
import symtable
from collections import Counter

import nbformat
import pytest
from bs4 import BeautifulSoup

import kappalib
from kappalib import chapter, paper
from kappalib.publishing.citations import as_links, as_roles
from kappalib.publishing.presentation import page_cells, tags_of
from kappalib.publishing.sources import ROOT, declared_parameters, notebook_names, notebook_path

TOOLS = ["your_data", "your_study"]  # whose text describes no result
CHAPTERS = [name for name in notebook_names() if name not in TOOLS]
PLUMBING = {"hide-input", "remove-input"}
COMPUTING = {
    *["fit", "fit_path", "compare_criteria", "kappa", "lstsq", "analyse", "read_dataset"],
    *["draw", "replicate", "generator", "default_rng", "repeat"],
    *["run_study", "prostate_study", "compare_rivals", "replay_tables", "path_claims"],
}


def cells_of(name):
    return nbformat.read(notebook_path(name), 4).cells


def code_of(name):
    return [cell for cell in cells_of(name) if cell.cell_type == "code"]


def is_plumbing(cell):
    return bool(tags_of(cell) & PLUMBING) and "parameters" not in tags_of(cell)


def global_names(source):
    """Give the global names that a cell binds, and those that it reads."""
    scopes, bound, read = [symtable.symtable(source, "cell", "exec")], set(), set()
    for symbol in scopes[0].get_symbols():
        if symbol.is_assigned() or symbol.is_imported():
            bound.add(symbol.get_name())
    for scope in scopes:
        scopes += scope.get_children()
        read |= {s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()}
    return bound, read


def imported_names(source):
    imports = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
    return {alias.asname or alias.name for node in imports for alias in node.names}


def tagged(name, tag):
    return [cell for cell in cells_of(name) if tag in tags_of(cell)]


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_numbered_finding_is_checked_and_holds(name):
    cells = cells_of(name)
    (checks,) = tagged(name, "findings")
    text = cells[cells.index(checks) - 1].source.partition("## What to remember")[2]
    numbers = re.findall(r"(?m)^(\d)\. ", text)
    (table,) = checks.outputs
    rows = BeautifulSoup(table.data["text/html"], "html.parser").select("tbody tr")
    assert 3 <= len(numbers) <= 5
    assert [(row.th.text, row("td")[-1].text) for row in rows] == [(k, "holds") for k in numbers]


@pytest.mark.parametrize("name", notebook_names())
def test_the_top_says_how_to_run_the_notebook(name):
    assert "(../book/rerunning.md" in cells_of(name)[0].source


@pytest.mark.parametrize("name", notebook_names())
def test_visible_cells_use_only_visible_names(name):
    visible = set(dir(builtins))
    for cell in code_of(name):
        bound, read = global_names(cell.source)
        if is_plumbing(cell):
            visible -= bound - imported_names(cell.source)  # it changed them behind our back
        else:
            visible |= bound
            assert read <= visible, cell.source


@pytest.mark.parametrize("name", notebook_names())
def test_jupyterlab_and_colab_fold_what_the_book_folds(name):
    for cell in code_of(name):
        folded = is_plumbing(cell) or "solution" in tags_of(cell)
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == folded
        assert (cell.metadata.get("cellView") == "form") == folded


@pytest.mark.parametrize("name", notebook_names())
def test_a_solution_is_folded_and_needs_no_name_that_a_student_would_take(name):
    """A student may skip an exercise, and may give any short name a new meaning."""
    taught = [cell.source for cell in code_of(name) if "solution" not in tags_of(cell)]
    functions = re.findall(r"(?m)^def (\w+_\w+)", "\n".join(taught))
    for cell in tagged(name, "solution"):
        if cell.cell_type == "markdown":
            assert cell.source.startswith("<details class")
            continue
        bound, read = global_names(cell.source)
        assert read - bound <= {*dir(builtins), *declared_parameters(name), *functions}, cell.source
        (shown,) = cell.outputs
        assert shown.data["text/html"].startswith("<details class")


@pytest.mark.parametrize("name", notebook_names())
def test_a_link_to_a_place_in_a_notebook_has_a_target_in_jupyter(name):
    def prose_of(notebook):
        return " ".join(cell.source for cell in cells_of(notebook) if cell.cell_type == "markdown")

    links = re.findall(r"\]\((?:(\w+)\.ipynb)?#([^)]+)\)", prose_of(name))
    assert [link for link in links if f' id="{link[1]}"' not in prose_of(link[0] or name)] == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_table_has_a_caption(name):
    outputs = [output.get("data", {}) for cell in code_of(name) for output in cell.outputs]
    for shown in (data.get("text/html", "") for data in outputs):
        assert shown.count('<table class="dataframe') == shown.count("<caption"), shown[:300]


@pytest.mark.parametrize("name", notebook_names())
def test_a_folded_cell_fits_and_simulates_nothing(name):
    for cell in filter(is_plumbing, code_of(name)):
        calls = [node.func for node in ast.walk(ast.parse(cell.source)) if hasattr(node, "func")]
        called = {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}
        assert called & COMPUTING == set(), cell.source


@pytest.mark.parametrize("name", notebook_names())
def test_a_name_keeps_one_meaning(name):
    """Several cells may bind a name, such as `ax`, only if no cell reads it from another."""
    times_bound, borrowed = Counter(), set()
    for cell in code_of(name):
        bound, read = global_names(cell.source)
        times_bound.update(bound - imported_names(cell.source))
        borrowed |= read - bound
    assert [variable for variable in borrowed if times_bound[variable] > 1] == []


def test_the_readme_has_the_rows_of_table_1():
    shown = [out.data for cell in code_of("scenario_1") for out in cell.outputs if "data" in out]
    stored = next(data["text/html"] for data in shown if "Table 1:" in data.get("text/html", ""))
    heading, *body = BeautifulSoup(stored, "html.parser")("tr")
    titles = [cell.text for cell in heading.children]
    ours = [
        dict(zip(titles, (" ".join(cell.text.split()) for cell in row.children), strict=True))
        for row in body
    ]
    lines = re.findall(r"(?m)^\| (.*(?:%|BIC).*) \|$", (ROOT / "README.md").read_text("utf-8"))
    columns, *rows = (line.split(" | ") for line in lines)
    assert [[row[name] for name in columns] for row in ours[:3]] == rows


@pytest.mark.parametrize("page", ["README.md", "book/welcome.md"])
def test_the_front_pages_give_the_verdicts_answer(page):
    answer = cells_of("verdict")[0].source.split("\n\n")[1].partition("?** ")[2]
    assert answer.count(". ") + answer.count(".\n") == 2
    assert " ".join(answer.split()) in " ".join((ROOT / page).read_text("utf-8").split())


def test_the_manual_has_the_measured_test_errors():
    errors = paper.measured("real").pivot_table("error", "data", "method", sort=False)
    relative = errors.div(errors.pop("CV lasso"), axis=0).map("{:.2f}".format)
    manual = (ROOT / "book" / "methods.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| (\w+) \| \d+ \| \d+ \| (.*) \|$", manual)
    assert dict(rows) == relative.apply(" | ".join, axis=1).to_dict()


def test_every_part_of_the_paper_has_its_place():
    places = (ROOT / "book" / "paper.md").read_text("utf-8")
    parts = " ".join(re.findall(r"(?m)^\| (.*?) \|", places))
    numbered = {"({})": 16, "Table {}": 5, "Figure {}": 4, "Lemma {}": 3, "Theorem {}": 2}
    wanted = [form.format(k + 1) for form, last in numbered.items() for k in range(last)]
    assert [part for part in wanted if part not in parts] == []


@pytest.mark.parametrize("name", notebook_names())
def test_jupyter_can_show_all_the_prose(name):
    prose = " ".join(
        cell.source
        if cell.cell_type == "markdown"
        else " ".join(output.get("data", {}).get("text/markdown", "") for output in cell.outputs)
        for cell in cells_of(name)
    )
    assert not re.findall(r"\{[\w:]+\}`|```\{|:::|(?m:^\(\S+\)=)", prose)  # MyST's own markup
    assert as_links(as_roles(prose)) == prose  # each citation reads as the bibliography has it


def test_one_name_for_one_thing():
    pages = {
        name: " ".join(
            cell.source
            if cell.cell_type == "markdown"
            else " ".join(str(output.get("data", "")) for output in cell.outputs)
            for cell in page_cells(nbformat.read(notebook_path(name), 4))
        )
        for name in notebook_names()
    }
    pages |= {file.stem: file.read_text("utf-8") for file in (ROOT / "book").glob("*.md")}
    del pages["glossary"]  # which gives the paper's names
    synonyms = r"incorrect zeros?|true set|active sets?|variables lost|loses [\d.]+ true"
    assert {
        name: found for name, text in pages.items() if (found := re.findall(synonyms, text))
    } == {}


@pytest.mark.parametrize("name", notebook_names())
def test_a_notebook_imports_only_what_the_three_packages_offer(name):
    code = "\n".join(cell.source for cell in code_of(name))
    imports = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.ImportFrom)]
    offered = {package.__name__: package.__all__ for package in (kappalib, chapter, paper)}
    for node in (node for node in imports if node.module.startswith("kappalib")):
        assert {alias.name for alias in node.names} <= set(offered[node.module])
