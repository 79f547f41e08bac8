"""The repository's address is found or absent, and never guessed."""

import subprocess

import pytest

from kappalib.cli import main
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
    assert set(theme_options(address)["launch_buttons"]) - {"notebook_interface"} == services


def test_a_bad_address_is_refused_before_any_work_and_not_repeated(tmp_path, capsys):
    assert main(["book", "--repository", "https://a:secret@host", "--out", f"{tmp_path}/o"]) == 1
    error = capsys.readouterr().err
    assert "--repository needs" in error and "secret" not in error and not list(tmp_path.iterdir())
