"""From fits to a choice. Each module uses only those after it.

``comparison`` sets criteria side by side, ``cautions`` says why a choice may mislead, ``joint``
chooses among penalties, and ``tuner`` runs the flow for one: choose, fit, refit. ``criteria`` and
``guard`` score a path, and ``rules`` reads a curve. ``settings`` is what a user says.
"""
