"""As in a build of the book, the notebooks of one test run compute each study once."""

from contextlib import ExitStack

from kappalib.paper.batches import share_cores, sharing_studies
from kappalib.publishing.sources import REUSES_STUDIES


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # a worker of pytest-xdist inherits its parent's folder
        return
    if n_workers := config.getoption("numprocesses", None):
        share_cores(n_workers)
    stack = ExitStack()
    stack.enter_context(sharing_studies())
    config.add_cleanup(stack.close)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem == REUSES_STUDIES)
