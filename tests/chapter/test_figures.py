import runpy

import pandas as pd
import pytest
import seaborn as sns

from kappalib.chapter import output
from kappalib.chapter.charts import error_strips, rate_map, sweep_lines
from kappalib.chapter.figures import CRITERION_COLOURS, criterion_colours, facets, outcome_bars
from kappalib.publishing.sources import ROOT

CELLS = pd.MultiIndex.from_product([["quiet", "noisy"], ["scad", "lasso"]])
TABLE = CELLS.to_frame(index=False, name=["noise", "penalty"]).assign(error=[1.0, 2.0, 3.0, 4.0])


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        (sns.catplot, {"x": "error"}),
        (sns.relplot, {"x": "error", "y": "error", "facet_kws": {"sharey": False}}),
        (sns.FacetGrid, {}),
    ],
)
def test_a_grid_names_each_row_and_each_column_once(plot, options):
    grid = facets(plot, TABLE, 3, row="noise", col="penalty", **options)
    assert [ax.get_title() for ax in grid.axes.flat] == ["SCAD", "lasso", "", ""]
    assert [text.get_text() for ax in grid.axes.flat for text in ax.texts] == ["quiet", "noisy"]


def test_a_grid_without_rows_has_a_title_for_each_panel():
    grid = facets(sns.FacetGrid, TABLE, 3, col="penalty")
    assert [ax.get_title() for ax in grid.axes.flat] == ["SCAD", "lasso"]


def test_the_readmes_picture_shows_what_its_titles_say():
    draw_cover = runpy.run_path(ROOT / "book" / "cover.py")["draw_cover"]
    weak, chosen, strong = (ax.images[0].get_array() for ax in draw_cover().axes if ax.images)
    true_model = [1, 1, 0, 0, 1, 0, 0, 0]  # a selected noise variable has the code 2
    assert (weak[0] == 2).tolist() != (weak[1] == 2).tolist()
    assert chosen.tolist() == [true_model, true_model]
    assert strong.sum(axis=1).max() < 3


TWO_BICS = pd.DataFrame(
    {"criterion": ["bic", "BIC"] * 2, "n": [1, 1, 2, 2], "true_model": [0.0, 1.0] * 2}
).assign(rpe=1.0, incorrect_zeros=0, replicate=0)


def test_criteria_with_equal_labels_are_told_apart(monkeypatch):
    expected = ["BIC", "BIC (yours)"]
    figure = sweep_lines(TWO_BICS, "n")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == expected
    assert [list(line.get_ydata()) for line in figure.axes[0].lines[:2]] == [[0, 0], [1, 1]]
    for figure in (outcome_bars(TWO_BICS, "criterion"), error_strips(TWO_BICS)):
        assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == expected
    shown = []
    monkeypatch.setattr(output, "markup", lambda source, kind: shown.append(source))
    output.table(TWO_BICS.pivot_table("true_model", "n", "criterion"))
    assert "<th>BIC</th>" in shown[0] and "<th>BIC (yours)</th>" in shown[0]


def test_each_criterion_has_a_colour_of_its_own():
    colours = criterion_colours(["CV", "ratio", "pass", "guarded", "aic", "one", "two", "bic"])
    assert len(set(colours.values())) == 8
    assert colours["BIC"] == CRITERION_COLOURS["BIC"]
    assert not {colours[name] for name in ("CV", "one", "two")} & set(CRITERION_COLOURS.values())


def test_a_map_frames_the_best_and_its_paired_ties_but_not_the_ceiling():
    def right_in(n_first):
        return [1.0] * n_first + [0.0] * (100 - n_first)

    # The second and the third have one rate. Only the third errs on other data sets than the best.
    columns = {"best": right_in(60), "nested": right_in(53), "crossed": right_in(53)[::-1]}
    index = pd.MultiIndex.from_product([["plain"], range(100)], names=["designs", "replicate"])
    (ax,) = rate_map(pd.DataFrame(columns | {"top": right_in(90)}, index), ceiling="top").axes
    assert [text.get_text() for text in ax.texts] == ["60", "53", "53", "90"]
    assert [round(frame.get_center()[0]) for frame in ax.patches] == [0, 2]
