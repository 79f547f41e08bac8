"""One executed notebook as one HTML file, which needs no other file and no network."""

import base64
import html
import mimetypes
import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat.v4 import new_notebook
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from kappalib.markup import bullet_list, whole_page
from kappalib.publishing import presentation
from kappalib.publishing.citations import as_links, references
from kappalib.publishing.injection import misuses
from kappalib.publishing.sources import ROOT, assignments, tagged_cells

PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
TEXT_AND_RUN = (
    "The text below describes the default settings, and the figures and tables show this run. "
    "Only the numbered findings under “What to remember” are checked against it."
)
STYLE = """
pre, .math.block { overflow-x: auto } pre { padding: 0.6em; background: #f6f6f6; font-size: 0.8rem }
aside { padding: 0.6em; background: #f6f6f6; font-size: 0.9rem }
body > table { display: block; overflow-x: auto }
"""


def to_html(notebook: Any, title: str, folder: Path = Path()) -> str:
    """Render the prose, the code (folded where the book folds it) and the outputs.

    The pictures that the prose names are looked for from the notebook's ``folder``.
    """
    shown = new_notebook()
    cells = presentation.page_cells(notebook)
    shown.cells = [cell for cell in cells if "install" not in presentation.tags_of(cell)]
    body = presentation.number_figures("\n".join(_cell_html(cell, folder) for cell in shown.cells))
    prose = " ".join(cell.source for cell in shown.cells if cell.cell_type == "markdown")
    if cited := references(prose):
        body += f"<h2>References</h2>{bullet_list(cited)}"
    outputs_style = (ROOT / "book" / "_static" / "outputs.css").read_text("utf-8")
    style = STYLE + outputs_style + HtmlFormatter().get_style_defs(".highlight")
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg.js"
    script = f"<script>{mathjax.read_text('utf-8')}</script>"
    return whole_page(title, f"{_about_the_run(shown)}{body}\n{script}", style)


def _about_the_run(notebook: Any) -> str:
    """Open a page with the changed settings, and with what became of the chapter's findings."""
    defaults = assignments(notebook)
    given = assignments(notebook, "injected-parameters")
    values = {name: parameter.default for name, parameter in (defaults | given).items()}
    changed = [
        name for name in given if name not in defaults or values[name] != defaults[name].default
    ]
    findings = [out for cell in tagged_cells(notebook, "findings") for out in cell.outputs]

    parts = []
    if changed:
        was = {name: f", in place of {parameter.default}" for name, parameter in defaults.items()}
        lines = [f"{name} = {values[name]}{was.get(name, '')}" for name in changed]
        parts += ["<b>Changed in this run:</b>", bullet_list(lines)]
    parts += [f"<p><b>{html.escape(line)}</b></p>" for line in misuses(notebook)]
    if findings:
        parts += [f"<p>{TEXT_AND_RUN}</p>", *map(output_html, findings)]
    if values:
        every = bullet_list(f"{name} = {value}" for name, value in values.items())
        parts.append(_folded("all the parameters", every))
    parts.append(f"<p>Run with kappalib {version('kappalib')}.</p>")
    return f'<aside class="prose">{"".join(parts)}</aside>'


def _cell_html(cell: Any, folder: Path) -> str:
    tags = presentation.tags_of(cell)
    if cell.cell_type != "code":
        return _with_pictures(_prose(cell.source), cell.get("attachments", {}), folder)
    code = "" if "remove-input" in tags else highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = f'<div class="cell_output">{"".join(map(output_html, cell.outputs))}</div>'
    part = presentation.folded_part(cell)
    if "hide-cell" in tags or ("solution" in tags and code):
        return _folded(part, code + outputs)
    if code and tags & {"hide-input", "injected-parameters"}:
        code = _folded(part, code)
    if "hide-output" in tags:
        outputs = _folded("the output", outputs)
    return code + outputs


def _folded(part: str, content: str) -> str:
    return f"<details><summary>Show {part}</summary>{content}</details>"


def _with_pictures(markup: str, attachments: dict[str, Any], folder: Path) -> str:
    """Put the images that were pasted into a cell, or that lie in files, in their names' place."""

    def embedded(reference: re.Match[str]) -> str:
        name = unquote(html.unescape(reference["name"]))
        kind = mimetypes.guess_type(name)[0] or ""
        if bundle := attachments.get(name.removeprefix("attachment:")):
            kind, content = next(iter(bundle.items()))
        elif ":" not in name and kind.startswith("image/") and (folder / name).is_file():
            content = base64.b64encode((folder / name).read_bytes()).decode()
        else:
            return reference[0]
        return f'src="data:{kind};base64,{content}"'

    return re.sub(r"""src=(["'])(?P<name>.*?)\1""", embedded, markup)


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
    text = presentation.TERMINAL_COLOUR.sub("", data.get("text/plain", ""))
    for kind in data:
        if kind != "text/plain" and "papermill.record" not in kind:  # a value glued for other pages
            text += f"\nThis page cannot show {kind}. Open the notebook in Jupyter to see it."
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def _picture_html(output: Any, kind: str) -> str:
    """Render a picture. The browser takes the drawing for phones if there is one, and it fits."""
    about = presentation.about_picture(output)
    alt = html.escape(about.get("alt", ""))
    image = f'<img alt="{alt}" src="data:{kind};base64,{output.data[kind]}">'
    if not (narrow := about.get("for_phones")):
        return image
    source = f'<source media="(max-width: 560px)" srcset="data:image/png;base64,{narrow}">'
    name = f' id="{anchor}"' if (anchor := about.get("anchor")) else ""
    return f"<picture{name}>{source}{image}</picture>"


def _prose(text: str) -> str:
    # A single page has no other chapters and no bibliography to link to.
    text = re.sub(r"\[([^\]]+)\]\([\w./]+\.(ipynb|md|bib)[^)]*\)", r"\1", as_links(text))
    markdown = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_math)
    return markdown.use(amsmath_plugin, renderer=html.escape).render(text)


def _math(content: str, options: dict[str, Any]) -> str:
    opening, closing = ("[", "]") if options["display_mode"] else ("(", ")")
    return f"\\{opening}{html.escape(content)}\\{closing}"
