"""The order of a search's hits, in a real Chromium. Run `make book` first."""

import re
import shutil
from types import SimpleNamespace

import pytest
from bs4 import BeautifulSoup
from docutils import nodes
from helpers import needs
from pages import SITE

from kappalib.publishing import extension

expect = needs("playwright.sync_api").expect
pytestmark = pytest.mark.browser
# Each passage stands above those that must outrank it, so the page's order cannot pass for ours.
INVENTED = """
<h2 id="start">Start with a large, safe range</h2>
<h2 id="starship">Starship</h2>
<p id="star">A star marks the choice.</p>
<p id="stars-mentioned">StARS does badly here.</p>
<p id="stars-asked"><strong>1. Why does StARS do badly?</strong></p>
<p id="stars-defined">One rival is <strong>StARS</strong>, which counts disagreements.</p>
<h2 id="larsen">Larsen's data</h2>
<p id="lars">The package lars follows the path.</p>
<table><tr id="sas"><td><p>A file of SAS is refused.</p></td></tr></table>
<p id="theorem-10">Theorem 10 is another.</p>
<p id="theorem-mentioned">Theorem 1 promises little.</p>
<p id="theorem-in-bold"><strong>Theorem 1</strong> is used again.</p>
<div class="statement"><p id="lemma"><strong>Lemma 2.</strong> Theorem 1 applies.</p></div>
<div class="statement"><p id="theorem"><strong>Theorem 1 (a fixed
number).</strong> It holds.</p></div>
<p id="apart">A model may be true.</p>
<h2 id="model-heading">True models are rare</h2>
<p id="model-defined">These are the <strong>true model</strong>.</p>
<dl class="glossary"><dt id="model-entry">true model</dt><dd><p>All that matters.</p></dd></dl>
"""


@pytest.fixture(scope="module")
def invented_book(tmp_path_factory):
    """The book's own search page, with an index of the invented passages."""
    folder = tmp_path_factory.mktemp("book")
    shutil.copytree(SITE / "_static", folder / "_static")
    for name in ("search.html", "searchindex.js"):
        shutil.copy(SITE / name, folder)
    (folder / "page.html").write_text(
        f"<article>{extension.with_passage_ids(INVENTED)}</article>", "utf-8"
    )
    env = SimpleNamespace(collect_relations=lambda: ["page"], titles={"page": nodes.Text("A page")})
    app = SimpleNamespace(env=env, outdir=folder, builder=SimpleNamespace(format="html"))
    extension.write_passages(app, None)
    return folder


def search(page, words):
    page.locator("article, main").locator("input[name=q]:visible").fill(words)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    return page.locator("#passages li")


@pytest.mark.parametrize(
    ("words", "order"),
    [
        ("StARS", "stars-defined stars-mentioned stars-asked star starship"),
        ("LARS", "lars larsen"),
        ("SAS", "sas"),
        ("disagree", "stars-defined"),
        ("Theorem 1", "theorem theorem-in-bold theorem-mentioned lemma"),
        ("true models", "model-entry model-defined model-heading apart"),
        ("true-model", "model-entry model-defined model-heading apart"),
    ],
)
def test_definitions_and_whole_words_come_first(visit, invented_book, words, order):
    hits = search(visit(invented_book / "search.html"), words)
    assert hits.locator("a").evaluate_all("all => all.map(a => a.hash.slice(1))") == order.split()


def test_an_entry_of_the_glossary_is_quoted_with_its_meaning(visit, invented_book):
    hits = search(visit(invented_book / "search.html"), "true model")
    expect(hits.first.locator(".context")).to_have_text("true model: All that matters.")


@pytest.mark.parametrize("name", ["StARS", "LARS", "SAS"])
def test_a_name_is_found_in_the_book_as_a_whole_word(visit, name):
    best = search(visit(SITE / "search.html"), name).first
    expect(best.locator(".context")).to_contain_text(re.compile(rf"\b{name}\b", re.IGNORECASE))


def test_every_statement_and_every_entry_of_the_glossary_is_the_best_hit_for_its_name(visit):
    places = {}
    for file in [SITE / "book" / "glossary.html", *(SITE / "notebooks").glob("*.html")]:
        markup, page = BeautifulSoup(file.read_bytes(), "html.parser"), file.relative_to(SITE)
        named = [(entry.text.strip("#"), entry) for entry in markup.select(".glossary > dt")]
        for bold in markup.select(".statement > p:first-child > strong:first-child"):
            named.append((re.split(r" \(|[.:]$", bold.text)[0], bold.parent))
        for name, part in named:
            places.setdefault(name, []).append(f"{page.as_posix()}#{part['id']}")
    assert {"Theorem 1", "kappa"} <= set(places)
    page = visit(SITE / "search.html")
    best = {name: page.evaluate("name => bestHits(name)[0].link", name) for name in places}
    assert {name: link for name, link in best.items() if link not in places[name]} == {}
