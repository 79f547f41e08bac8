"""The passages of the book's pages, which a search quotes and leads to."""

import json
import re
from itertools import count
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup

PASSAGE = re.compile(r"<script.*?</script>|<(p|dt|summary|tr|li|h[1-3])\b([^>]*)>", re.DOTALL)
# Code, folds' prompts and tables of results hold words, but say nothing.
SILENT = "a.headerlink, details.hide > summary, table.dataframe, .cell_input, script, style"
# A row is quoted whole, and an item of a list by its paragraphs.
QUOTED = "article :is(p, dt, summary, tr, li, h1, h2, h3)[id]:not(tr *, li:has(p))"


def numbered(body: str) -> str:
    """Give each passage of a page an id, unless it has one."""
    numbers = count(1)

    def with_id(tag: re.Match[str]) -> str:
        if tag[1] is None or ' id="' in tag[2]:
            return tag[0]
        return f'<{tag[1]}{tag[2]} id="passage-{next(numbers)}">'

    return PASSAGE.sub(with_id, body)


def write_index(app: Any, error: Exception | None) -> None:
    """Store the passages as a script: a book on disk may not fetch its own pages."""
    if error is not None or app.builder.format != "html":
        return
    passages = []
    for page in sorted(app.env.found_docs):
        markup = BeautifulSoup(Path(app.outdir, f"{page}.html").read_text("utf-8"), "html.parser")
        for silent in markup.select(f"article :is({SILENT})"):
            silent.decompose()
        for part in markup.select(QUOTED):
            text = " ".join(part.get_text(" " if part.name == "tr" else "").split())
            kind = "statement" if part.css.match(".statement > p:first-child") else part.name
            bold = [" ".join(term.text.split()) for term in part.select("strong, b")]
            place = {"link": f"{page}.html#{part['id']}", "title": app.env.titles[page].astext()}
            passages.append(place | {"kind": kind, "text": text, "bold": bold})
    script = f"const PASSAGES = {json.dumps(passages)};"
    Path(app.outdir, "_static", "passages.js").write_text(script, "utf-8")
