"""The built book, in a real Chromium with no network. Run `make book` first."""

import re

from kappalib.publishing.sources import ROOT

SITE = ROOT / "_build" / "html"
DESKTOP, PHONE, HEIGHT = 1366, 375, 800
PROSE = """() => {
    const copy = (document.querySelector("article") || document.body).cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(node => node.remove());
    return copy.textContent;
}"""


def assert_rendered(page):
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror, [data-mjx-error]").count() == 0
    assert not re.findall(
        r".{0,30}(?:\$|\\\(|\\[a-z]{3}|\*\*|\{(?:cite|glue)).{0,30}",
        re.sub(r"\*\*(params|options)\)", "", page.evaluate(PROSE)),  # these end a signature
    )
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth || !i.alt).length") == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
