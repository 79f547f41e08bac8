"""The Sphinx extension: what the pages take from the notebooks, and the search from the pages."""

import base64
import json
import platform
import re
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import requires, version
from itertools import count
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from kappalib import chapter, paper
from kappalib.publishing import presentation, repository
from kappalib.publishing.citations import as_roles
from kappalib.publishing.page import output_html
from kappalib.publishing.presentation import number_figures, page_cells, tags_of
from kappalib.publishing.sources import ROOT, declared_parameters, notebook_names

PASSAGE = re.compile(r"<script.*?</script>|<(p|dt|summary|tr|li|h[1-3])\b([^>]*)>", re.DOTALL)
# Code, folds' prompts and tables of results hold words, but say nothing.
SILENT = "a.headerlink, details.hide > summary, table.dataframe, .cell_input, script, style"
# A row is quoted whole, and an item of a list by its paragraphs.
QUOTED = "article :is(p, dt, summary, tr, li, h1, h2, h3)[id]:not(tr *, li:has(p))"
NEEDED = [re.split("[<>=]", line)[0] for line in requires("kappalib") or [] if "extra" not in line]
PACKAGES = ["kappalib", *NEEDED, "papermill", "jupyter-book"]


class NotebookFigure(SphinxDirective):
    """The figure in a notebook's cell that has a given tag, or else its first figure.

    Glue would lose a picture's alt text across pages, and cannot carry a live figure.
    """

    required_arguments = 1
    optional_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        name, *tags = self.arguments
        file = Path(self.env.srcdir, "notebooks", f"{name}.ipynb")
        self.env.note_dependency(str(file))
        cells = page_cells(nbformat.read(file, 4))
        tagged = (cell.get("outputs", []) for cell in cells if set(tags) <= tags_of(cell))
        outputs = next(shown for shown in tagged if any(map(presentation.alt_text, shown)))
        parts = "".join(map(output_html, outputs))
        figure = nodes.raw("", f'<div class="cell_output">{parts}</div>', format="html")
        return [figure, *self.parse_content_to_nodes()]


class Generated(SphinxDirective):
    """Markdown that is written at each build, by the function that the directive's name gives."""

    def run(self) -> list[nodes.Node]:
        return self.parse_text_to_nodes("\n".join(WRITERS[self.name](self.config)))


def _parameters(config: Any) -> Iterator[str]:
    for name in notebook_names():
        yield from [f":::{{dropdown}} {name}", "| parameter | default | meaning |", "|-|-|-|"]
        for key, (default, meaning) in declared_parameters(name).items():
            yield f"| `{key}` | `{default}` | {meaning} |"
        yield from [":::", ""]


def _importable_names(config: Any) -> Iterator[str]:
    yield from ["| from | names |", "|-|-|"]
    for package in (chapter, paper):
        names = ", ".join(f"`{name}`" for name in sorted(package.__all__, key=str.lower))
        yield f"| `{package.__name__}` | {names} |"


def _versions(config: Any) -> Iterator[str]:
    yield from ["| package | version |", "|-|-|", f"| Python | {platform.python_version()} |"]
    yield from (f"| {package} | {version(package)} |" for package in PACKAGES)


WRITERS: dict[str, Callable[[Any], Iterable[str]]] = {
    "notebook-parameters": _parameters,
    "chapter-helpers": _importable_names,
    "package-versions": _versions,
    "how-to-install": lambda config: [repository.how_to_install(config.repository_address)],
}


def add_buttons(app: Any, config: Any) -> None:
    """Point the theme's buttons at the repository, or leave them out."""
    config.repository_address = repository.find_address(ROOT)
    can_install = repository.has_install_line(config.repository_address)
    config.html_theme_options |= repository.theme_options(config.repository_address, can_install)


def lay_out_notebook(app: Any, page: str, source: list[str]) -> None:
    """Pass a notebook's citations, pictures and prompts on to MyST-NB."""
    if not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    notebook = nbformat.reads(source[0], 4)
    notebook.cells = page_cells(notebook)
    repository.set_install_cell(notebook, _folded_line(app.config.repository_address))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = as_roles(cell.source)
        options = cell.metadata.setdefault("mystnb", {})
        options["code_prompt_show"] = f"Show {presentation.folded_part(cell)}"
        options["code_prompt_hide"] = f"Hide {presentation.folded_part(cell)}"
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = as_roles(output.data["text/markdown"])
            if presentation.alt_text(output):  # MyST-NB would show one drawing, with no alt text
                output.data = {"text/html": output_html(output)}
                output.metadata = {}
    source[0] = nbformat.writes(notebook)


def _folded_line(address: str | None) -> str:
    """Give the line that a notebook needs elsewhere, for a reader about to press a button."""
    if address is None:
        return ""
    title = "<summary>Show how to run this notebook</summary>"
    return f'<details class="install">{title}\n\n{repository.how_to_run(address)}\n\n</details>'


def complete_downloads(app: Any, error: Exception | None) -> None:
    """Tell the notebooks that the pages offer how to install, and let a book on disk offer them."""
    if error is not None or app.builder.format != "html":
        return
    for file in list(Path(app.outdir, "_sources").rglob("*")):
        if file.suffix == ".ipynb" and app.config.repository_address:
            repository.write_install_line(file, app.config.repository_address)
        # A page on disk may neither fetch a file nor download one, but it may load a script.
        if file.suffix in (".ipynb", ".md"):
            content = base64.b64encode(file.read_bytes()).decode()
            Path(f"{file}.js").write_text(f'saveSource("{file.name}", "{content}");', "utf-8")


def finish_page(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Number the figures and the passages, and settle which scripts the page loads."""
    # Jupyter Book adds its live-code scripts twice, which is an error, and we do not use them.
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]
    app.add_js_file("reading.js")
    if page == "search":
        app.add_js_file("passages.js")
        app.add_js_file("search.js")
    if "body" in context:
        chapter = app.env.toc_secnumbers.get(page, {}).get("", ())
        context["body"] = number_figures(context["body"], "".join(f"{n}." for n in chapter))
        context["body"] = with_passage_ids(context["body"])


def admit_anchors(app: Any, env: Any) -> None:
    """Let a link name any element of a notebook that has an id. MyST knows only the headings."""
    for name in notebook_names():
        stored = Path(app.srcdir, "notebooks", f"{name}.ipynb").read_text("utf-8")
        anchors = re.findall(r"""(?: id=\\"|"anchor": ")([\w-]+)""", stored)
        slugs = env.metadata[f"notebooks/{name}"].setdefault("myst_slugs", {})
        slugs |= {anchor: (0, anchor, anchor) for anchor in anchors if anchor not in slugs}


def with_passage_ids(body: str) -> str:
    """Give each passage of a page an id, unless it has one."""
    numbers = count(1)

    def with_id(tag: re.Match[str]) -> str:
        if tag[1] is None or ' id="' in tag[2]:
            return tag[0]
        return f'<{tag[1]}{tag[2]} id="passage-{next(numbers)}">'

    return PASSAGE.sub(with_id, body)


def write_passages(app: Any, error: Exception | None) -> None:
    """Store the passages as a script: a book on disk may not fetch its own pages."""
    if error is not None or app.builder.format != "html":
        return
    passages = []
    for page in app.env.collect_relations():  # in reading order, which settles a search's ties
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


def setup(app: Any) -> dict[str, bool]:
    """Register the hooks and the directives."""
    app.add_config_value("repository_address", None, "env", types=(str, type(None)))
    app.connect("config-inited", add_buttons)
    app.connect("build-finished", complete_downloads)
    app.connect("source-read", lay_out_notebook)
    app.connect("html-page-context", finish_page)
    app.connect("build-finished", write_passages)
    app.connect("env-updated", admit_anchors)
    app.add_directive("notebook-figure", NotebookFigure)
    for name in WRITERS:
        app.add_directive(name, Generated)
    return {"parallel_read_safe": True}
