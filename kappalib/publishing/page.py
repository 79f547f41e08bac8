"""One executed notebook as one HTML file, which needs no other file and no network."""

import html
import re
from importlib.resources import files
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat.v4 import new_notebook
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from kappalib.markup import whole_page
from kappalib.publishing import presentation
from kappalib.publishing.citations import as_links
from kappalib.publishing.sources import ROOT, assignments

PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
STYLE = """
pre, .math.block { overflow-x: auto } pre { padding: 0.6em; background: #f6f6f6; font-size: 0.8rem }
aside { padding: 0.6em; background: #f6f6f6; font-size: 0.8rem }
body > table { display: block; overflow-x: auto }
"""


def to_html(notebook: Any, title: str) -> str:
    """Render the prose, the code (folded where the book folds it) and the outputs."""
    shown = new_notebook()
    cells = presentation.page_cells(notebook)
    shown.cells = [cell for cell in cells if "install" not in presentation.tags_of(cell)]
    body = presentation.number_figures("\n".join(map(_cell_html, shown.cells)))
    outputs_style = (ROOT / "book" / "_static" / "outputs.css").read_text("utf-8")
    style = STYLE + outputs_style + HtmlFormatter().get_style_defs(".highlight")
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg.js"
    script = f"<script>{mathjax.read_text('utf-8')}</script>"
    return whole_page(title, f"{_parameters_html(shown)}{body}\n{script}", style)


def _parameters_html(notebook: Any) -> str:
    """List the parameters of this run, with those that were given first and in bold."""
    given = assignments(notebook, "injected-parameters")
    items = []
    for name, parameter in (given | assignments(notebook) | given).items():
        text = html.escape(f"{name} = {parameter.default}")
        items.append(f"<code>{f'<b>{text}</b>' if name in given else text}</code>")
    title = "Parameters of this run, with yours in bold" if given else "Parameters of this run"
    return f'<aside class="prose">{title}: {", ".join(items)}</aside>' if items else ""


def _cell_html(cell: Any) -> str:
    tags = presentation.tags_of(cell)
    if cell.cell_type != "code":
        return _with_attachments(_prose(cell.source), cell.get("attachments", {}))
    code = "" if "remove-input" in tags else highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = f'<div class="cell_output">{"".join(map(output_html, cell.outputs))}</div>'
    part = presentation.folded_part(cell)
    if tags & {"solution", "hide-cell"}:
        return _folded(part, code + outputs)
    if code and tags & {"hide-input", "injected-parameters"}:
        code = _folded(part, code)
    if "hide-output" in tags:
        outputs = _folded("the output", outputs)
    return code + outputs


def _folded(part: str, content: str) -> str:
    return f"<details><summary>Show {part}</summary>{content}</details>"


def _with_attachments(markup: str, attachments: dict[str, Any]) -> str:
    """Put the images that were pasted into a cell in the place of their names."""

    def embedded(reference: re.Match[str]) -> str:
        bundle = attachments.get(unquote(html.unescape(reference["name"])))
        if not bundle:
            return reference[0]
        kind, content = next(iter(bundle.items()))
        return f'src="data:{kind};base64,{content}"'

    return re.sub(r"""src=(["'])attachment:(?P<name>.*?)\1""", embedded, markup)


def output_html(output: Any) -> str:
    """Render one output, in the richest form that it offers."""
    printed = output.get("text") or "\n".join(output.get("traceback", []))
    data = output.get("data") or {"text/plain": printed}
    if kind := next((kind for kind in PICTURES if kind in data), None):
        return _picture_html(output, kind)
    if markup := data.get("text/html") or data.get("image/svg+xml"):
        return markup
    if text := data.get("text/markdown") or data.get("text/latex"):
        return _prose(text)
    if "text/plain" in data:
        return f"<pre>{html.escape(TERMINAL_COLOUR.sub('', data['text/plain']))}</pre>"
    return ""  # a value glued for another page


def _picture_html(output: Any, kind: str) -> str:
    """Render a picture. The browser takes the drawing for phones if there is one, and it fits."""
    alt = html.escape(presentation.alt_text(output))
    image = f'<img alt="{alt}" src="data:{kind};base64,{output.data[kind]}">'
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
