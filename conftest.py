"""How pytest runs the notebooks: each study is computed once, and a change is told in brief."""

import html
import re
import zlib
from contextlib import ExitStack
from difflib import SequenceMatcher

import pytest

from kappalib.paper.batches import share_cores
from kappalib.paper.cache import sharing_studies
from kappalib.publishing.sources import place_in_queue


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # a worker of pytest-xdist inherits its parent's folder
        return
    if n_workers := config.getoption("numprocesses", None):
        share_cores(n_workers)
    stack = ExitStack()
    stack.enter_context(sharing_studies())
    config.add_cleanup(stack.close)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: place_in_queue(item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Replace nbval's dump of a cell's outputs by the words that moved."""
    report = yield
    is_a_cell = call.when == "call" and hasattr(item, "cell")  # a test may quote nbval's words
    if is_a_cell and report.failed and "Cell outputs differ" in str(call.excinfo.value):
        stored, now = (words_of(outputs) for outputs in (item.cell.outputs, item.test_outputs))
        if moved := first_change(stored, now):
            report.longrepr = (
                f"{item.path.name}, code cell {item.cell_num + 1}: {moved}\n"
                f"If that is deliberate, store it with: make refresh NOTEBOOKS={item.path.stem}"
            )
    return report


def words_of(outputs):
    """Give the words that a reader sees. A figure's are its checksum."""
    texts = []
    for output in outputs:
        data = output.get("data") or {"text/plain": output.get("text", "")}
        # What a reader cannot see, in a download or a live figure, counts by a checksum.
        markup = re.sub(
            r"(?s)<a download[^>]*>|<script>.*?</script>", in_brief, data.get("text/html", "")
        )
        seen = html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", markup))
        texts.append(seen or data.get("text/markdown") or data.get("text/plain", ""))
    return " ".join(texts).split()


def in_brief(match):
    return f" (embedded data, checksum {zlib.crc32(match[0].encode())}) "


def first_change(stored, now, context=6):
    """Quote the first place at which two lists of words differ, and count the others."""
    steps = SequenceMatcher(None, stored, now, autojunk=False).get_opcodes()
    changes = [places for kind, *places in steps if kind != "equal"]
    if not changes:
        return ""
    start, end, new_start, new_end = changes[0]
    was, became = (
        " ".join(words[max(first - context, 0) : min(last, first + context) + context])
        for words, first, last in [(stored, start, end), (now, new_start, new_end)]
    )
    more = f", and {len(changes) - 1} more changed" if len(changes) > 1 else ""
    return f'"{was}" is now "{became}"{more}.'
