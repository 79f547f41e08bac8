"""Where the book's repository is, and what the book then offers. No address is ever guessed.

As a script, this writes the line that installs the library into the notebooks.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nbformat
from nbformat.v4 import new_markdown_cell

from kappalib.publishing.sources import notebook_names, notebook_path, tagged_cells

TAG = "install"
GIVEN = "KAPPALIB_REPOSITORY"  # carries --repository to the process that builds the pages
PUBLIC_HOSTS = {"github.com": "github", "gitlab.com": "gitlab", "bitbucket.org": "bitbucket"}
BRANCH = "main"


def web_address(url: str) -> str | None:
    """Give a git URL as its web page, without credentials; None if it names no repository."""
    url = url.strip()
    if scp_like := re.fullmatch(r"(?:[^/]+@)?([\w-]+(?:\.[\w-]+)+):([^/].*)", url):
        url = f"ssh://{scp_like[1]}/{scp_like[2]}"
    try:
        parts = urlsplit(url.removeprefix("git+"))
        port = f":{parts.port}" if parts.port and parts.scheme.startswith("http") else ""
    except ValueError:
        return None
    path = parts.path.strip("/").removesuffix(".git")
    host = (parts.hostname or "").removeprefix("www.")
    # The page of a branch or a file lies below the repository's. GitLab marks where that ends.
    path = path.partition("/-/")[0]
    if PUBLIC_HOSTS.get(host) in ("github", "bitbucket"):
        path = "/".join(path.split("/")[:2])
    is_plain = re.fullmatch(r"[\w.-]+(/[\w.~-]+){2,}", f"{host}/{path}")
    if not is_plain or parts.scheme not in ("https", "http", "ssh", "git"):
        return None
    return f"https://{host}{port}/{path}"


def checked_address(url: str) -> str:
    """Give a user's URL as a web page, or refuse it, with no echo of any password in it."""
    if address := web_address(url):
        return address
    raise ValueError("--repository needs a repository's URL, as in https://HOST/OWNER/NAME.")


def find_address(root: Path) -> str | None:
    """Take the address that was given, or else GitHub's, or else the checkout's public remote."""
    if given := os.environ.get(GIVEN):
        return checked_address(given)
    if name := os.environ.get("GITHUB_REPOSITORY"):
        return web_address(f"{os.environ.get('GITHUB_SERVER_URL') or 'https://github.com'}/{name}")
    addresses = filter(None, map(web_address, _remotes(root)))
    return next((url for url in addresses if urlsplit(url).netloc in PUBLIC_HOSTS), None)


def _remotes(root: Path) -> list[str]:
    """List a checkout's remote URLs, with origin's first."""
    if not (root / ".git").exists():  # an installed copy may lie inside someone else's checkout
        return []
    command = ["git", "-C", str(root), "config", "--local", "--get-regexp", r"^remote\..*\.url$"]
    try:
        lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    except FileNotFoundError:
        return []
    lines.sort(key=lambda line: not line.startswith("remote.origin."))
    return [line.partition(" ")[2] for line in lines]


def theme_options(address: str | None, can_install: bool = False) -> dict[str, Any]:
    """Give the theme's settings for as many buttons as work with the repository's host.

    Colab opens the repository's own notebooks, so it needs them to say how they ``can_install``.
    """
    if address is None:
        return {"repository_url": "", "use_repository_button": False, "launch_buttons": {}}
    parts = urlsplit(address)
    provider = PUBLIC_HOSTS.get(parts.netloc)
    launch = {"notebook_interface": "jupyterlab"}
    # The theme's links to Binder are well formed only for these hosts, and without subgroups.
    if provider in ("github", "gitlab") and parts.path.count("/") == 2:
        launch["binderhub_url"] = "https://mybinder.org"
    if provider == "github" and can_install:
        launch["colab_url"] = "https://colab.research.google.com"
    return {
        "repository_url": address,
        "repository_branch": BRANCH,
        "repository_provider": provider or "github",  # the theme insists on one that it knows
        "use_repository_button": True,
        "use_source_button": provider is not None,
        "launch_buttons": launch,
    }


def how_to_install(address: str | None) -> str:
    """Give the welcome page's Markdown on installing the library."""
    where, source = "In a checkout of the book's repository,", "."
    if address is not None:
        where = f"Its source is in [the book's repository]({address}), and"
        source = f"git+{address}"
    return f"{where} this installs it:\n\n```bash\npip install {source}\n```"


def how_to_run(address: str) -> str:
    """Give a notebook's Markdown on the one line that it needs elsewhere."""
    start = "**On Colab, or in a downloaded copy,** first run this line in a new cell"
    return f"{start}:\n\n```text\n%pip install git+{address}\n```"


def set_install_cell(notebook: Any, text: str) -> None:
    """Put the cell below the opening text, in place of any earlier one."""
    earlier = tagged_cells(notebook, TAG)
    notebook.cells = [cell for cell in notebook.cells if cell not in earlier]
    notebook.cells.insert(1, new_markdown_cell(text, id=TAG, metadata={"tags": [TAG]}))


def write_install_line(file: Path, address: str) -> None:
    """Give a stored notebook the line for a repository."""
    notebook = nbformat.read(file, 4)
    set_install_cell(notebook, how_to_run(address))
    nbformat.write(notebook, file)


def has_install_line(address: str | None) -> bool:
    """Say whether every notebook of the book has the line for a repository."""
    line = f"git+{address}\\n"  # as JSON stores it
    return all(line in notebook_path(name).read_text("utf-8") for name in notebook_names())


if __name__ == "__main__":
    try:
        repository = checked_address(" ".join(sys.argv[1:]))
    except ValueError:
        sys.exit("Name the repository, as in: make install-line REPOSITORY=https://HOST/OWNER/NAME")
    for chapter in notebook_names():
        write_install_line(notebook_path(chapter), repository)
