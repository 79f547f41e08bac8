"""The single page treats a user's cells as the book would."""

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from kappalib.publishing.page import to_html
from kappalib.publishing.presentation import UNTOUCHED, page_cells
from kappalib.publishing.sources import notebook_path

PARTS = ["SOURCE", "PROSE", "PRINTED", "WARNED"]


def page_of(*cells):
    without_mathjax = to_html(new_notebook(cells=list(cells)), "mine").partition("<script>")[0]
    return BeautifulSoup(without_mathjax, "html.parser").body


@pytest.mark.parametrize(
    ("tags", "removed", "folded"),
    [
        ([], [], []),
        (["remove-cell", "parameters"], PARTS, []),
        (["remove_cell"], PARTS, []),
        (["remove-output", "hide-input"], PARTS[1:], ["SOURCE"]),
        (["remove-input", "remove-stderr"], ["SOURCE", "WARNED"], []),
        (["remove-stdout"], ["PRINTED"], []),
        (["hide-cell"], [], PARTS),
        (["hide-output", "remove-input"], ["SOURCE"], PARTS[1:]),
    ],
)
def test_tags_remove_and_fold(tags, removed, folded):
    outputs = [
        new_output("display_data", {"text/markdown": "PROSE"}),
        new_output("stream", name="stdout", text="PRINTED"),
        new_output("stream", name="stderr", text="WARNED"),
    ]
    page = page_of(new_code_cell("SOURCE = 1", metadata={"tags": tags}, outputs=outputs))
    in_folds = " ".join(fold.get_text() for fold in page("details"))
    assert [part for part in PARTS if part not in page.get_text()] == removed
    assert [part for part in PARTS if part in in_folds] == folded


def test_a_text_cell_can_be_removed():
    assert (
        "PROSE" not in page_of(new_markdown_cell("PROSE", metadata={"tags": ["remove-cell"]})).text
    )


def test_photos_and_pasted_images_are_shown():
    photo = new_output("display_data", {"image/jpeg": "AAAA", "text/plain": "<Image>"})
    text = "![](attachment:my%20plot.png) <img src='attachment:b.gif' width=20>"
    pasted = {"my plot.png": {"image/png": "BBBB"}, "b.gif": {"image/gif": "CCCC"}}
    page = page_of(new_code_cell(outputs=[photo]), new_markdown_cell(text, attachments=pasted))
    assert [image["src"] for image in page("img")] == [
        "data:image/jpeg;base64,AAAA",
        "data:image/png;base64,BBBB",
        "data:image/gif;base64,CCCC",
    ]


@pytest.mark.parametrize(
    ("data", "is_lost"),
    [
        ({"application/vnd.plotly.v1+json": {"data": []}}, True),
        ({"application/pdf": "AAAA", "text/plain": "<Figure>"}, True),
        ({"application/vnd.plotly.v1+json": {"data": []}, "image/png": "AAAA"}, False),
        ({"application/papermill.record/text/plain": "0.9"}, False),
        ({"text/plain": "7"}, False),
    ],
)
def test_the_page_names_an_output_that_it_cannot_show(data, is_lost):
    text = page_of(new_code_cell(outputs=[new_output("display_data", data)])).get_text()
    assert (f"cannot show {next(iter(data))}." in text) == is_lost
    assert data.get("text/plain", "") in text


def test_an_expected_error_is_shown_without_its_colours():
    error = new_output("error", ename="E", evalue="", traceback=["\x1b[31mValueError\x1b[0m: no"])
    assert page_of(new_code_cell(outputs=[error])).select("pre")[-1].text == "ValueError: no"


def test_pictures_environments_and_references_are_kept(tmp_path):
    (tmp_path / "my sketch.svg").write_text("<svg/>")
    align = "\\begin{align}\nu &= a_1 * b_1 \\\\\nv &< 2 * c\n\\end{align}"
    cited = "As [Zou (2006)](../book/references.bib#zou2006) has it."
    cells = [new_markdown_cell(f"![a](my%20sketch.svg) ![b](lost.png)\n\n{align}\n\n{cited}")]
    markup = to_html(new_notebook(cells=cells), "mine", tmp_path).partition("<script>")[0]
    page = BeautifulSoup(markup, "html.parser")
    sources = ["data:image/svg+xml;base64,PHN2Zy8+", "lost.png"]
    assert [image["src"] for image in page("img")] == sources
    assert align in page.get_text()
    assert "adaptive lasso and its oracle properties" in page("li")[-1].get_text()


def test_an_older_copys_computed_heading_becomes_a_cell_of_its_own():
    def output(kind):
        return new_output("display_data", {kind: "## A finding"})

    outputs = [output("text/markdown"), output("text/html"), output("text/markdown")]
    cell = new_code_cell(outputs=outputs, metadata={"tags": ["hide-input"]})
    heading, rest = page_cells(new_notebook(cells=[cell]))
    assert (heading.cell_type, heading.source) == ("markdown", "## A finding")
    assert rest.outputs == outputs[1:] and len(cell.outputs) == 3


@pytest.mark.parametrize("tags", [[], ["remove-cell"]], ids=["today", "older copies"])
@pytest.mark.parametrize("work", [UNTOUCHED, f"{UNTOUCHED}\nMINE = 1", "MINE = 1"])
def test_a_work_cell_is_left_out_only_while_it_is_untouched(tags, work):
    solution = new_code_cell("OURS = 1", metadata={"tags": ["solution", "hide-cell"]})
    page = page_of(new_code_cell(work, metadata={"tags": tags}), solution)
    assert ("MINE" in page.text) == (len(page("pre")) == 2) == (work != UNTOUCHED)


def test_a_solution_has_one_fold_for_its_code_its_answer_and_its_explanation():
    chapter = nbformat.read(notebook_path("kappa"), 4)
    fold = page_of(*chapter.cells[-4:]).find("summary", string="Show the solution").parent
    assert all(part in fold.text for part in ["combinations", "70 guesses", "exactly zero"])
    assert [inner for inner in fold("details") if not inner.has_attr("open")] == []


def test_a_fold_says_what_it_hides():
    page = page_of(*nbformat.read(notebook_path("kappa"), 4).cells)
    prompts = {summary.text for summary in page("summary")}
    assert {"Show the set-up", "Show the code that draws the figure"} <= prompts
    assert "Show the code" not in prompts
