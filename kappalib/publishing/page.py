"""One executed notebook as one HTML file, which needs no other file and no network."""

import html
import re
from importlib.resources import files
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from kappalib.markup import whole_page
from kappalib.publishing import presentation
from kappalib.publishing.citations import as_links
from kappalib.publishing.sources import ROOT, assignments

STYLE = """
pre, .math.block { overflow-x: auto } pre { padding: 0.6em; background: #f6f6f6; font-size: 0.8rem }
aside { padding: 0.6em; background: #f6f6f6; font-size: 0.8rem }
body > table { display: block; overflow-x: auto }
"""


def to_html(notebook: Any, title: str) -> str:
    """Render the prose, the code (folded where the book folds it) and the outputs."""
    cells = map(_cell_html, presentation.page_cells(notebook))
    body = presentation.number_figures("\n".join(cells))
    outputs_style = (ROOT / "book" / "_static" / "outputs.css").read_text("utf-8")
    style = STYLE + outputs_style + HtmlFormatter().get_style_defs(".highlight")
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg.js"
    script = f"<script>{mathjax.read_text('utf-8')}</script>"
    return whole_page(title, f"{_parameters_html(notebook)}{body}\n{script}", style)


def _parameters_html(notebook: Any) -> str:
    """List the parameters of this run, with those that were given first and in bold."""
    given = assignments(notebook, "injected-parameters")
    items = []
    for name, parameter in (given | assignments(notebook) | given).items():
        text = html.escape(f"{name} = {parameter.default}")
        items.append(f"<code>{f'<b>{text}</b>' if name in given else text}</code>")
    title = "Parameters of this run" + ", with yours in bold" * bool(given)
    return f'<aside class="prose">{title}: {", ".join(items)}</aside>' if items else ""


def _cell_html(cell: Any) -> str:
    if cell.cell_type != "code":
        return _prose(cell.source)
    tags = presentation.tags_of(cell)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = f'<div class="cell_output">{"".join(map(output_html, cell.outputs))}</div>'
    summary = f"<summary>Show {presentation.folded_part(cell)}</summary>"
    if "remove-input" in tags:
        return outputs
    if "solution" in tags:
        return f"<details>{summary}{code}{outputs}</details>"
    if tags & {"hide-input", "injected-parameters"}:
        return f"<details>{summary}{code}</details>{outputs}"
    return code + outputs


def output_html(output: Any) -> str:
    """Render one output, in the richest form that it offers."""
    data = output.get("data") or {"text/plain": output.get("text", "")}
    if "image/png" in data:
        return _picture_html(output)
    if markup := data.get("text/html") or data.get("image/svg+xml"):
        return markup
    if text := data.get("text/markdown") or data.get("text/latex"):
        return _prose(text)
    if "text/plain" in data:
        return f"<pre>{html.escape(data['text/plain'])}</pre>"
    return ""  # a value glued for another page


def _picture_html(output: Any) -> str:
    """Render a picture. The browser takes the drawing for phones if there is one, and it fits."""
    alt = html.escape(presentation.alt_text(output))
    image = f'<img alt="{alt}" src="data:image/png;base64,{output.data["image/png"]}">'
    if not (narrow := presentation.for_phones(output)):
        return image
    source = f'<source media="(max-width: 560px)" srcset="data:image/png;base64,{narrow}">'
    return f"<picture>{source}{image}</picture>"


def _prose(text: str) -> str:
    # A single page has no other chapters and no bibliography to link to.
    text = re.sub(r"\[([^\]]+)\]\([\w./]+\.(ipynb|md|bib)[^)]*\)", r"\1", as_links(text))
    return MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_math).render(text)


def _math(content: str, options: dict[str, Any]) -> str:
    opening, closing = ("[", "]") if options["display_mode"] else ("(", ")")
    return f"\\{opening}{html.escape(content)}\\{closing}"
