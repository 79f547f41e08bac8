"""The repository's address is found or absent, and never guessed."""

import runpy
import shutil
import subprocess
import sys

import pytest

from kappalib.cli import main
from kappalib.publishing import repository, sources
from kappalib.publishing.repository import GIVEN, find_address, theme_options

PAGE = "https://github.com/owner/name"


@pytest.fixture
def address_with(tmp_path, monkeypatch):
    for name in (GIVEN, "GITHUB_REPOSITORY", "GITHUB_SERVER_URL"):
        monkeypatch.delenv(name, raising=False)

    def find(**remotes):
        subprocess.run(["git", "init", "-q", tmp_path], check=True)
        for name, url in remotes.items():
            subprocess.run(["git", "-C", tmp_path, "remote", "add", name, url], check=True)
        return find_address(tmp_path)

    return find


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        (f"{PAGE}.git/", PAGE),
        ("https://user:secret@GitHub.com/owner/name.git?token=secret#secret", PAGE),
        (f"{PAGE}/tree/main", PAGE),
        (f"{PAGE}/blob/main/notebooks/kappa.ipynb", PAGE),
        ("https://gitlab.com/group/sub/name/-/tree/main", "https://gitlab.com/group/sub/name"),
        ("git@github.com:owner/name.git", PAGE),
        ("ssh://git@github.com:22/owner/name", PAGE),
        ("git@gitlab.com:group/sub/name.git", "https://gitlab.com/group/sub/name"),
        ("https://git.example.org/owner/name", None),
        ("https://github.com.example.org/owner/name", None),
        ("https://github.com@example.org/owner/name", None),
        ("https://github.com/owner", None),
        ("/home/github.com/owner/name", None),
    ],
)
def test_only_a_public_remote_is_taken_and_without_credentials(address_with, remote, address):
    assert address_with(origin=remote) == address


def test_the_order_of_the_sources(address_with, tmp_path, monkeypatch):
    assert address_with() is None
    assert address_with(fork=f"{PAGE}-fork", origin=PAGE) == PAGE
    (installed := tmp_path / "site-packages").mkdir()
    assert find_address(installed) is None
    monkeypatch.setenv("GITHUB_REPOSITORY", "other/book")
    assert find_address(tmp_path) == "https://github.com/other/book"
    monkeypatch.setenv(GIVEN, "https://user:secret@git.example.org:8443/own/book.git")
    assert find_address(tmp_path) == "https://git.example.org:8443/own/book"


@pytest.mark.parametrize(
    ("address", "services"),
    [
        (PAGE, {"binderhub_url", "colab_url"}),
        ("https://gitlab.com/owner/name", {"binderhub_url"}),
        ("https://git.example.org/owner/name", set()),
        (None, set()),
    ],
)
def test_a_service_is_offered_only_where_it_can_open_the_notebook(address, services):
    for can_install, offered in [(True, services), (False, services - {"colab_url"})]:
        buttons = theme_options(address, can_install)["launch_buttons"]
        assert set(buttons) - {"notebook_interface"} == offered


def test_the_owners_command_writes_the_install_line(tmp_path, monkeypatch):
    shutil.copytree(sources.ROOT / "notebooks", tmp_path / "notebooks")
    shutil.copy(sources.ROOT / "_toc.yml", tmp_path)
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    for address in (f"{PAGE}-old", PAGE):
        assert not repository.has_install_line(address)
        monkeypatch.setattr(sys, "argv", ["", f"{address}/tree/main"])
        runpy.run_path(repository.__file__, run_name="__main__")
        assert repository.has_install_line(address)
    notebook = sources.read_notebook(sources.notebook_path("kappa"))
    assert sources.tagged_cells(notebook, "install") == [notebook.cells[1]]


def test_a_bad_address_is_refused_before_any_work_and_not_repeated(tmp_path, capsys):
    assert main(["book", "--repository", "https://a:secret@host", "--out", f"{tmp_path}/o"]) == 1
    error = capsys.readouterr().err
    assert "--repository needs" in error and "secret" not in error and not list(tmp_path.iterdir())
