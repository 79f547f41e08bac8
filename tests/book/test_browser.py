"""The built book, in a real Chromium with no network. Run `make book` first."""

import io
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import matplotlib.pyplot as plt
import nbformat
import pytest
from helpers import needs
from pages import DESKTOP, HEIGHT, PHONE, SITE, assert_rendered

from kappalib.chapter.output import DPI, STYLE
from kappalib.cli import main
from kappalib.publishing.sources import ROOT

expect = needs("playwright.sync_api").expect
pytestmark = pytest.mark.browser
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())
CHAPTERS = [name for name in PAGES if name.startswith("notebooks") or name.endswith("welcome")]
SCROLLING = """selector => [...document.querySelectorAll(selector)]
    .filter(node => node.checkVisibility() && node.scrollWidth > node.clientWidth + 1)
    .map(node => node.textContent.slice(0, 80))"""

# A picture comes within two screens, unless it is a result, whose open computation stands above it.
SCREENS_TO_A_PICTURE = {
    "verdict": 3,
    "extensions": 3,
    "reproduction": 3,
    "your_data": 4,
    "your_study": 5,
}

# Anything that pokes out of the window, unless an ancestor lets the reader scroll to it.
STICKING_OUT = """() =>
    [...document.querySelectorAll("article :is(p, table, img, pre, mjx-math, dt)")]
    .filter(node => node.checkVisibility() && node.getBoundingClientRect().right > innerWidth + 1)
    .filter(node => {
        for (let up = node.parentElement; up.tagName != "ARTICLE"; up = up.parentElement)
            if (["auto", "scroll"].includes(getComputedStyle(up).overflowX)) return false;
        return true;
    }).map(node => node.outerHTML.slice(0, 120))"""

# The target has no closed fold around it, and is at the top, unless the page ends too soon.
LANDED = """() => {
    const target = document.querySelector(":target");
    const { top } = target.getBoundingClientRect();
    const isAtEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 2;
    const isOpen = !target.closest("details:not([open])");
    return isOpen && top >= 0 && (top < 200 || (isAtEnd && top < innerHeight));
}"""
A4 = 718  # pixels between the margins


@cache
def source_of(file):
    return file.read_text("utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, name):
    page = visit(SITE / f"{name}.html")
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": HEIGHT})
        page.wait_for_timeout(400)  # the sidebar slides away, and a live figure redraws
        assert_rendered(page)
        assert page.evaluate(STICKING_OUT) == []
        if name in CHAPTERS:
            assert_an_early_picture(page, SCREENS_TO_A_PICTURE.get(Path(name).name, 2))
    assert_nothing_cut_off(page)
    for link in set(page.evaluate("[...document.links].map(a => a.href)")):
        url = urlsplit(link)
        if url.scheme == "file":
            target = Path(url2pathname(url.path))
            assert target.is_file(), link
            assert not url.fragment or f'id="{unquote(url.fragment)}"' in source_of(target), link


def assert_an_early_picture(page, n_screens):
    picture = page.locator("article :is(img, .live):visible").first
    assert picture.bounding_box()["y"] + 150 < n_screens * HEIGHT


def assert_nothing_cut_off(page):
    assert page.evaluate(SCROLLING, ".scroll") == []  # the tables that are not folded
    page.evaluate("document.querySelectorAll('details').forEach(node => (node.open = true))")
    assert page.evaluate(SCROLLING, "div.math") == []
    wrapping = (
        "[...document.querySelectorAll('.cell_input pre')].map(n => getComputedStyle(n).whiteSpace)"
    )
    assert set(page.evaluate(wrapping)) <= {"pre"}


def test_figures_are_dark_in_dark_mode(visit):
    for scheme, light in [("light", True), ("dark", False)]:
        picture = (
            visit(SITE / "notebooks" / "kappa.html", scheme=scheme).locator("article img").first
        )
        assert (plt.imread(io.BytesIO(picture.screenshot()))[3, 3, :3].mean() > 0.5) == light


def test_figures_are_numbered_by_chapter(visit):
    numbers = visit(SITE / "notebooks" / "kappa.html").locator(".figure-caption b")
    assert numbers.all_inner_texts() == ["Figure 2.1.", "Figure 2.2.", "Figure 2.3."]


@pytest.mark.parametrize("name", ["scenario_1", "scenario_2", "reproduction"])
def test_the_papers_tables_fit_a_laptop(visit, name):
    page = visit(SITE / "notebooks" / f"{name}.html")
    page.evaluate("document.querySelectorAll('details').forEach(node => (node.open = true))")
    assert page.evaluate(SCROLLING, ".scroll") == []


def test_citations_lead_to_the_bibliography(visit):
    page = visit(SITE / "notebooks" / "scenario_1.html")
    assert page.locator("article a[href*='bibliography.html#']").count() == 2


def test_findings_are_in_the_contents(visit):
    page = visit(SITE / "notebooks" / "scenario_1.html")
    expect(page.get_by_role("navigation", name="Contents")).to_contain_text(
        "The competitors keep noise variables"
    )


@pytest.mark.parametrize(("width", "least"), [(DESKTOP, 14), (PHONE, 10)])
def test_a_figure_fills_the_column_with_readable_labels(visit, width, least):
    page = visit(SITE / "notebooks" / "scenario_1.html", width)
    picture = page.locator("article img").first
    column = page.locator("article p").first.bounding_box()["width"]
    shown = picture.bounding_box()["width"]
    drawn_inches = picture.evaluate("image => image.naturalWidth") / DPI
    assert shown > 0.95 * column
    assert least <= STYLE["font.size"] / 72 * shown / drawn_inches <= 18  # in pixels


def landing_of(page):
    """Give the element that the address names, once it stands open near the window's top."""
    target = page.locator(":target")
    expect(target).to_have_count(1)
    page.wait_for_function(LANDED)
    return target


@pytest.mark.parametrize(
    ("words", "chapter", "passage"),
    [
        ("irrepresentable", "theory", "irrepresentable condition"),
        ("Theorem 1", "theory", "Theorem 1"),
        ("Table 3", "scenario_2", "Table 3: true-model rate"),
        ("n_splits", "api", "n_splits"),
    ],
)
def test_the_best_hit_of_a_search_leads_to_the_passage(visit, words, chapter, passage):
    page = visit(SITE / "book" / "welcome.html")
    page.locator(".search-button__button:visible").first.click()
    page.locator("input[type=search]:visible").fill(words)
    page.keyboard.press("Enter")
    best = page.locator("#passages li").first
    expect(best.locator(".context")).to_contain_text(passage)
    assert not re.search(r"[\\{}]", page.locator("#passages").inner_text())  # no broken formula
    best.locator("a").click()
    expect(page).to_have_url(re.compile(f"{chapter}.html#"))
    expect(landing_of(page)).to_contain_text(passage)


def test_every_link_from_the_paper_lands_on_its_item(visit):
    page = visit(SITE / "book" / "paper.html")
    links = page.evaluate("[...document.querySelectorAll('article td a')].map(a => a.href)")
    to_items = sorted({link for link in links if "#" in link})
    assert len(to_items) > 40
    for link in to_items:
        page.goto("about:blank")  # a reader arrives from another page
        page.goto(link)
        landing_of(page)


@pytest.mark.parametrize("name", CHAPTERS)
def test_no_code_scrolls_sideways_on_a_laptop(visit, name):
    page = visit(SITE / f"{name}.html", 1280)
    assert page.evaluate(SCROLLING, ".cell_input pre, .cell_input .highlight") == []


def test_a_printed_chapter_is_light_and_has_its_whole_tables(visit):
    page = visit(SITE / "notebooks" / "scenario_2.html", A4, scheme="dark")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("#table-3 table")).to_be_visible()
    assert page.evaluate(SCROLLING, ".scroll") == []
    assert page.evaluate(STICKING_OUT) == []
    colour = page.locator("article p").first.evaluate("p => getComputedStyle(p).color")
    assert max(map(int, re.findall(r"\d+", colour))) < 80
    expect(page.get_by_text("The answer, explained").first.locator("+ p")).to_be_hidden()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(page.locator("#table-3 table")).to_be_hidden()


def test_a_table_keeps_its_labels_when_a_phone_scrolls_it(visit):
    page = visit(SITE / "notebooks" / "scenario_2.html", PHONE)
    page.locator("#table-3 summary").click()
    name = page.locator("#table-3 tbody th").first
    before = name.bounding_box()["x"]
    assert page.locator("#table-3 .scroll").evaluate(
        "box => (box.scrollLeft = 200, box.scrollLeft)"
    )
    assert name.bounding_box()["x"] == pytest.approx(before, abs=2)


def test_the_download_button_shows_its_focus_and_saves_from_a_disk(visit):
    page = visit(SITE / "notebooks" / "kappa.html")
    button = page.locator(".dropdown-download-buttons > button")
    page.keyboard.press("Tab")  # so that the browser shows the focus
    button.focus()
    assert button.evaluate("button => getComputedStyle(button).outlineStyle") != "none"
    button.click()
    with page.expect_download() as saving:
        page.locator("a.btn-download-source-button").click()
    assert saving.value.suggested_filename == "kappa.ipynb"
    assert "Measuring agreement" in nbformat.read(saving.value.path(), 4).cells[0].source


def test_sidebar(visit):
    for width in (DESKTOP, PHONE):
        page = visit(SITE / "book" / "welcome.html", width)
        link = page.locator(".bd-sidenav a[href*='theory']")
        expect(link).to_be_in_viewport() if width == DESKTOP else expect(
            link
        ).not_to_be_in_viewport()
        page.locator(".primary-toggle:visible").first.click()
        expect(link).not_to_be_in_viewport() if width == DESKTOP else expect(
            link
        ).to_be_in_viewport()
    link.click()
    expect(page.locator("article h1")).to_contain_text("Why it works")


def test_a_single_page_stands_alone(visit, tmp_path):
    assert main(["run", "kappa", "-p", "n_replicates", "5", "--out", str(tmp_path)]) == 0
    page = visit(tmp_path / "kappa.html", PHONE)
    assert page.locator("mjx-container").count() > 10
    assert_rendered(page)
