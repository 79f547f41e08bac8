"""Tables as a reader comes back to them, and prints them. Run `make book` first."""

import re

import pandas as pd
import pytest
from helpers import needs
from nbformat.v4 import new_notebook
from pages import SITE

from kappalib.publishing.page import to_html

expect = needs("playwright.sync_api").expect
pytestmark = pytest.mark.browser
PAGE_HEIGHT = 600  # pixels


@pytest.mark.parametrize("way", ["back", "reload"])
def test_a_linked_table_is_still_open_at_the_place_where_it_was_left(visit, way):
    page = visit(SITE / "book" / "paper.html")
    with page.expect_navigation():
        page.locator("article a[href$='#table-3']").first.click()
    page.evaluate("() => window.MathJax?.startup?.promise")
    table = page.locator("#table-3 table").first
    expect(table).to_be_in_viewport()
    page.wait_for_timeout(400)  # the page lands once more when its formulas are set
    page.evaluate("scrollBy({ top: 200, behavior: 'instant' })")
    left_at = table.bounding_box()["y"]
    if way == "back":
        page.goto((SITE / "book" / "glossary.html").as_uri())
        page.go_back()
    else:
        page.reload()
    expect(table).to_be_visible()
    page.evaluate("() => window.MathJax?.startup?.promise")
    page.wait_for_timeout(1000)  # the theme scrolls smoothly
    assert table.bounding_box()["y"] == pytest.approx(left_at, abs=30)


def titled_table(title, n_rows):
    rows = pd.DataFrame({"rate": ["FIRST ROW", *range(1, n_rows)]}).to_html(border=0)
    table = f'<div class="scroll">{rows}</div>'
    if title == "caption":
        return table.replace("<thead>", "<caption>TITLE</caption><thead>")
    return f"<details open><summary>TITLE</summary>{table}</details>"


def near_the_foot(table, room):
    """Start a page, and leave so many pixels of it for a table, with links to two of its parts."""
    for part, name in [("TITLE", f"title{room}"), ("FIRST ROW", f"row{room}")]:
        table = table.replace(part, f'<a id="{name}" href="#{name}">{part}</a>')
    text = f'<div style="break-before: page; height: {PAGE_HEIGHT - room}px">Text</div>'
    return f'{text}<div class="cell_output"><div class="output text_html">{table}</div></div>'


@pytest.mark.parametrize("title", ["summary", "caption"])
@pytest.mark.parametrize("where", ["book", "single page"])
def test_in_print_a_table_stays_with_its_title(visit, tmp_path, where, title):
    (tmp_path / "page.html").write_text(to_html(new_notebook(), "A page"), "utf-8")
    page = visit(SITE / "book" / "glossary.html" if where == "book" else tmp_path / "page.html")
    # Each place near the foot of a page gets a table that fits on a page, or one that does not.
    rooms = range(10, 160, 5)
    tables = "".join(near_the_foot(titled_table(title, 40 if at % 2 else 5), at) for at in rooms)
    page.locator("article, body").last.evaluate("(node, html) => (node.innerHTML = html)", tables)
    pdf = page.pdf(width="718px", height=f"{PAGE_HEIGHT}px").decode("latin-1")
    # A PDF lists the page of each place that a link leads to.
    sheet = dict(re.findall(r"/((?:title|row)\d+) \[(\d+) 0 R", pdf))
    assert [room for room in rooms if sheet[f"title{room}"] != sheet[f"row{room}"]] == []
