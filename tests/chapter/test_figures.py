import pandas as pd
import pytest
import seaborn as sns

from kappalib.chapter.cover import draw_cover
from kappalib.chapter.figures import facets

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
    weak, chosen, strong = (ax.images[0].get_array() for ax in draw_cover().axes if ax.images)
    true_model = [1, 1, 0, 0, 1, 0, 0, 0]  # a selected noise variable has the code 2
    assert (weak[0] == 2).tolist() != (weak[1] == 2).tolist()
    assert chosen.tolist() == [true_model, true_model]
    assert strong.sum(axis=1).max() < 3
