"""A chapter's first step: check its parameters, set a style, and keep its solutions folded."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import matplotlib.pyplot as plt
from IPython import get_ipython
from IPython.display import display

from kappalib.chapter.findings import note_html
from kappalib.chapter.output import STYLE, fold_solutions
from kappalib.chapter.parameters import ON_REQUEST, is_own_data, read_parameters, unused_settings

MACHINES = ("n_jobs", "scheduler", "cache")  # which change no result
FIRST_NAMES = "_names_at_the_start"
BLUE = ("#0072b2", "#d6ebf7")


def begin(
    namespace: dict[str, Any], defaults: Mapping[str, Any] | None = None, also: Sequence[str] = ()
) -> None:
    """Check the parameters in a notebook's ``globals()``, and set the style of its outputs.

    Parameters
    ----------
    namespace : dict
        The notebook's ``globals()``.
    defaults : dict, optional
        The parameters, with the values that the text describes. A note lists those that differ,
        and no other variable is read or changed. Without it, every name that is defined by the
        first call, and that one of the book's chapters has as a parameter, is checked.
    also : list of str
        Which of ``output_dir``, ``structure``, ``n_variables`` and ``n_train`` are parameters.
    """
    namespace.update({name: ON_REQUEST[name](name, namespace[name]) for name in also})
    users_own = ON_REQUEST.keys() - also
    if defaults is None:
        _add_newer_options(namespace)
        # When the cell is run again, what a reader has defined since then is no parameter.
        names = namespace.get(FIRST_NAMES, set(namespace))
        given = {name: value for name, value in namespace.items() if name in names}
        parameters = read_parameters(given, names - users_own)
        namespace.update(parameters)
        if parameters and "get_ipython" in namespace:  # only a notebook has cells
            namespace[FIRST_NAMES] = names
    else:
        given = {name: namespace[name] for name in defaults if name in namespace}
        namespace.update(read_parameters(given, defaults.keys() - users_own))
        _list_changes({name: namespace[name] for name in given}, defaults)
    fold_solutions()
    plt.close(plt.figure())  # the first figure loads the back end, which would reset the style
    plt.rcdefaults()  # a user's matplotlibrc may ask for a font that this machine lacks
    plt.rcParams.update(STYLE)
    if shell := get_ipython():  # a user's profile may echo every expression, which nbval would see
        shell.ast_node_interactivity = "last_expr"


def _add_newer_options(namespace: dict[str, Any]) -> None:
    """A user's older copy of ``your_data`` lacks them."""
    if is_own_data(namespace):
        from kappalib.datafiles.options import ReadOptions

        for option in fields(ReadOptions):
            namespace.setdefault(option.name, option.default)


def _list_changes(values: dict[str, Any], defaults: Mapping[str, Any]) -> None:
    changed = [name for name in values if name not in MACHINES and values[name] != defaults[name]]
    if not changed:
        return
    title = "This run's settings differ from the defaults, which the text describes."
    lines = [f"{name} is {values[name]!r}, in place of {defaults[name]!r}." for name in changed]
    lines += unused_settings(changed, values)
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    note = note_html(f'<b>{title}</b><ul style="margin: 0">{items}</ul>', BLUE, "settings-note")
    display({"text/html": note, "text/plain": " ".join([title, *lines])}, raw=True)
