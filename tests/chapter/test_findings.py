import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from myst_nb.ext.glue import extract_glue_data_cell
from nbformat.v4 import new_code_cell, new_output

from kappalib.chapter import (
    Checklist,
    answer,
    begin,
    checking,
    estimate,
    found,
    glue,
    holds,
    mean_of,
    median_of,
    same,
    table,
    with_error,
)

RATES = pd.Series({"lasso": 0.7, "scad": 0.9})


def shown_by(function, *arguments):
    InteractiveShell.instance()
    try:
        with capture_output() as captured:
            assert function(*arguments) is None
    finally:
        InteractiveShell.clear_instance()
    return captured.outputs


@pytest.mark.parametrize("condition", [True, np.True_, RATES > 0.5, lambda: RATES["scad"] > 0.8])
def test_a_true_statement_shows_nothing(condition):
    assert shown_by(holds, "It is so.", condition) == []


@pytest.mark.parametrize(
    ("condition", "verdict"),
    [
        (False, "does not hold"),
        (RATES > 0.8, "does not hold"),
        (RATES.to_frame() > 0.8, "does not hold"),
        (lambda: RATES["lasso"] > 0.8, "does not hold"),
        (lambda: RATES["mcp"] > 0.8, "could not be checked"),
        (RATES[RATES > 1] > 0, "could not be checked"),
        (np.nan, "could not be checked"),
        (pd.NA, "could not be checked"),
        (None, "could not be checked"),
    ],
)
def test_any_other_shows_a_note_and_raises_nothing(condition, verdict):
    (note,) = shown_by(holds, "The rate is <high>.", condition)
    assert f"{verdict}:</b> The rate is &lt;high&gt;." in note.data["text/html"]
    assert note.data["text/plain"].endswith(f"{verdict}: The rate is <high>.")


def test_the_book_can_read_a_glued_figure():
    (stored,) = shown_by(glue, "rate", "90%")
    output = new_output("display_data", stored.data, metadata=stored.metadata)
    cell = new_code_cell(outputs=[output])
    ((name, found),) = extract_glue_data_cell(cell)
    assert (name, found.data, cell.outputs) == ("rate", {"text/plain": "90%"}, [])


def test_a_cell_of_checks_cannot_stop_a_notebook():
    def checks():
        with checking():
            holds("It is so.", RATES["lasso"] > 0.5)
            holds("So is this.", RATES["mcp"] > 0.5)

    (note,) = shown_by(checks)
    assert "could not be checked" in note.data["text/plain"] and not is_red(note)
    assert "KeyError" not in str(note.data)


def is_red(note):
    return "#ffc2b8" in note.data["text/html"]


def hits(rate, n):
    return np.arange(n) < rate * n


BY_SETTING = pd.DataFrame(
    {"ratio": np.r_[hits(0.9, 400), hits(0.5, 400)]},
    pd.MultiIndex.from_product([[40, 80], range(400)], names=["n", "replicate"]),
)


@pytest.mark.parametrize(
    ("condition", "verdict", "got"),
    [
        (lambda: mean_of("the rate", hits(0.75, 100)) > 0.7, None, ""),
        (
            lambda: mean_of("the rate", hits(0.6, 100)) > 0.7,
            "too small",
            "0.6 ± 0.049 for the rate",
        ),
        (lambda: mean_of("the rate", hits(0.6, 1000)) > 0.7, "does not hold", "more than 0.7"),
        (lambda: mean_of("the rate", hits(0, 4)) > 0.7, "too small", "0 ± 0.25"),
        (lambda: mean_of("the rate", hits(0, 40)).between(0.6, 0.8), "does not hold", "0.6 to 0.8"),
        (lambda: mean_of("the lead", hits(0.02, 100)).clearly_above(0), "too small", "clearly"),
        (lambda: mean_of("the lead", hits(0.02, 100)).is_tie(), None, ""),
        (lambda: mean_of("the lead", hits(0.2, 100)).is_tie(), "does not hold", "a tie"),
        (lambda: mean_of("it", BY_SETTING) > 0.8, "does not hold", "0.025 (80, kappa (ratio))"),
        (lambda: mean_of("it", BY_SETTING.loc[40]) > 0.8, None, ""),
        (lambda: mean_of("it", BY_SETTING.loc[60]) > 0.8, "lacks the setting", ""),
        (lambda: mean_of("it", [np.nan, np.nan]) > 0.8, "lacks the setting", ""),
        (lambda: median_of("it", np.arange(101)) < 45, "too small", "got 50 ± 5 for it"),
        (lambda: median_of("it", np.arange(101)) < 30, "does not hold", "got 50 ± 5 for it"),
        (lambda: found("the count", 294) >= 295, "does not hold", "294 for the count, and"),
        (
            lambda: [found("a", 1) > 0, same("b", "x1", "x2")],
            "does not hold",
            "x1 for b, and not x2",
        ),
    ],
)
def test_a_note_tells_three_things_apart_and_says_what_the_run_got(condition, verdict, got):
    notes = shown_by(holds, "It is so.", condition)
    assert len(notes) == (verdict is not None)
    for note in notes:
        assert verdict in note.data["text/plain"] and got in note.data["text/plain"]
        assert is_red(note) == (verdict == "does not hold")


NEVER = mean_of("the rate", np.zeros(100))


@pytest.mark.parametrize(
    "condition",
    [
        lambda: 0.9 < NEVER < 1.1,
        lambda: NEVER > 0.9 and NEVER < 1.1,
        lambda: NEVER > 0.9 or NEVER > 0.5,
        lambda: all(bound < NEVER for bound in (-1, 0.9)),
        lambda: (NEVER > 0.9, NEVER < 1.1),
    ],
)
def test_a_false_comparison_is_false_however_it_is_joined(condition):
    (note,) = shown_by(holds, "It is so.", condition)
    assert is_red(note)
    assert shown_by(holds, "It is so.", lambda: (-0.1 < NEVER < 0.1, NEVER < 1)) == []


def test_a_true_sentence_at_its_very_edge_is_seldom_contradicted():
    samples = np.random.default_rng(0).random((200, 30)) < 0.7
    comparisons = [mean_of("the rate", sample) > 0.7 for sample in samples]
    assert sum(not each.is_met for each in comparisons) > 80
    assert sum(each.is_contradicted for each in comparisons) <= 1


def test_a_run_lists_the_settings_that_differ_from_the_texts():
    defaults = {"sigma": 1.0, "sample_sizes": [40, 60], "n_jobs": -1}
    assert shown_by(begin, {"sigma": 1, "sample_sizes": "60,40", "n_jobs": 2}, defaults) == []
    (note,) = shown_by(begin, defaults | {"sigma": 3}, defaults)
    assert "<li>sigma is 3.0, in place of 1.0.</li></ul>" in note.data["text/html"]


def test_a_swept_setting_is_said_to_be_unused():
    defaults = {"sweep": "sigma", "values": None, "signal": 1.0, "sigma": 1.0}
    (note,) = shown_by(begin, defaults | {"sigma": 9}, defaults)
    assert "sigma = 9.0 is not used" in note.data["text/plain"]


@pytest.mark.parametrize("defaults", [None, {"seed": 0}])
def test_a_users_own_variables_stay_as_they_are(defaults):
    mine = {"seed": 0, "data_path": "my.csv", "drop": 0.2, "family": "serif", "cache": {1: 2}}
    namespace = mine.copy()
    shown_by(begin, namespace, defaults)
    assert namespace == mine


def test_an_answer_and_its_note_are_folded():
    def solve():
        with answer():
            print("1 < 2")
            holds("It is so.", False)
        with answer():
            holds("It is so.", True)

    (folded,) = shown_by(solve)
    assert folded.data["text/html"].startswith('<details class="answer')
    assert "<pre>1 &lt; 2" in folded.data["text/html"] and is_red(folded)


@pytest.mark.parametrize(
    ("condition", "got", "outcome"),
    [
        (lambda: estimate(hits(0.75, 100), "%") > 70, "75 ± 4%", "holds"),
        (lambda: estimate(hits(0.6, 100), "%") > 70, "60 ± 5%", "too small to tell"),
        (lambda: estimate(hits(0.6, 1000), "%") > 70, "60 ± 2%", "does not hold"),
        (lambda: estimate(hits(0.2, 100), "points").clearly_above(0), "20 ± 4 points", "holds"),
        (lambda: estimate(BY_SETTING, "%") > 40, "50 ± 3% (n = 80, kappa (ratio))", "holds"),
        (lambda: estimate(BY_SETTING.loc[60], "%") > 40, "", "not run"),
        (lambda: estimate([np.nan, np.nan]) > 0, "", "not run"),
        (
            lambda: [estimate(295) > 290, estimate(0.123, error=0.02) > 1],
            "295; 0.12 ± 0.02",
            "does not hold",
        ),
    ],
)
def test_a_finding_has_a_row_with_its_value_in_the_texts_units(condition, got, outcome):
    findings = Checklist()
    findings.check("a <b> rate", condition)
    (shown,) = shown_by(findings.show)
    (row,) = BeautifulSoup(shown.data["text/html"], "html.parser").select("tbody tr")
    assert [cell.text for cell in row.children] == ["1", "a <b> rate", got, outcome]


def test_a_rate_is_written_in_one_way():
    assert with_error(pd.Series(hits(0.73, 1000)), "%") == "73 ± 1%"
    assert with_error(BY_SETTING, "%").to_dict() == {"ratio": "70 ± 2%"}
    assert with_error(BY_SETTING.groupby("n"), "%")["ratio"].tolist() == ["90 ± 2%", "50 ± 3%"]
    assert with_error(pd.Series([1.0, 3.0]), digits=1) == "2.0 ± 1.0"
    assert with_error(pd.Series([np.nan] * 2), "%") == "undefined"


def test_a_captioned_table_has_one_heading_and_a_column_for_each_label():
    rows = pd.MultiIndex.from_product([[40, 80], ["lasso", "scad"]], names=["n", "penalty"])
    rates = pd.DataFrame({"bic": [0.1, 0.2, 0.3, np.nan], "cv": 0.25}, rows)
    (shown,) = shown_by(lambda: table(rates, caption="Rates.", marked=rates > 0.28))
    page = BeautifulSoup(shown.data["text/html"], "html.parser")
    assert [[cell.text for cell in row.children] for row in page("tr")] == [
        ["n", "penalty", "BIC", "CV"],
        ["40", "lasso", "0.10", "0.25"],
        ["", "SCAD", "0.20", "0.25"],
        ["80", "lasso", "0.30", "0.25"],
        ["", "SCAD", "", "0.25"],
    ]
    assert page.caption.text == "Rates."
    assert [cell.text for cell in page.select('td[style*="bold"]')] == ["0.30"]


def test_what_a_reader_defines_later_is_no_parameter():
    namespace = {"get_ipython": None, "sample_sizes": 40}
    begin(namespace)
    namespace |= {"alpha": [0.1, 0.2], "sample_sizes": 60}
    begin(namespace)
    assert (namespace["alpha"], namespace["sample_sizes"]) == ([0.1, 0.2], [60])
