"""A live figure's script and style are in its output, so nbval compares them in users' copies."""

import zlib

import pytest

from kappalib.chapter import live

# Of the last release. To change how a figure looks, edit book/_static/lanes.css.
RELEASED = {"halves": 3879286649, "regions": 221090121, "trials": 4134258564}


@pytest.mark.parametrize("name", RELEASED)
def test_a_live_figure_is_stored_as_it_was_released(name, monkeypatch):
    shown = []
    monkeypatch.setattr(live, "show", lambda still, alt: None)
    monkeypatch.setattr(live, "markup", lambda source, kind: shown.append(source))
    live.show_live(name, {"n": 1}, None, "A caption", "An alt text")
    assert zlib.crc32(shown[0].encode()) == RELEASED[name]
