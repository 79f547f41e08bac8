"""Tables on which an analysis could go wrong in silence, or end in advice that leads nowhere."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import OptionalModule, in_a_shell, make_data, make_outcome, needs_memory_size

from kappalib.cli import main

sm = OptionalModule("statsmodels.api")
pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
TROUBLES = Path(__file__).parents[1] / "data" / "troubles"
COX = ("--family", "cox", "--event", "died")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder, and give its JSON or its refusal."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        file, *options = shlex.split(line)
        if (TROUBLES / file).exists():
            shutil.copy(TROUBLES / file, file)
        status = main(["select", file, "--seeds", "1", "--json", *options])
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


def survival_table(n=200):
    X, y = make_outcome("cox", n)
    return pd.DataFrame(X).add_prefix("v").assign(died=y[:, 1], time=y[:, 0] + 0.01)


@pytest.mark.parametrize("more", ["", "--drop entry_age"])
def test_an_entry_time_gets_no_all_clear(run, more):
    result = run(f"start_stop.csv --response exit_age --family cox --event died {more}")
    assert "'entry_age' never exceeds 'exit_age'" in result["cautions"][0]


def test_an_entry_time_is_found_without_its_name(select):
    table = pd.read_csv(TROUBLES / "start_stop.csv").rename(columns={"entry_age": "a"})
    assert "'a' never exceeds" in select(table.assign(t=table.pop("exit_age")), *COX)["cautions"][0]


def test_intervals_of_a_subject_get_no_all_clear(select):
    table = survival_table()
    table.insert(0, "who", range(len(table)))
    earlier = table.assign(died=0, time=table["time"] / 2)
    result = select(pd.concat([earlier, table]), *COX, "--subject", "who", "--seeds", "1")
    assert any("look like intervals" in text for text in result["cautions"])


def test_follow_up_beside_its_event_leads_to_a_survival_model(run):
    (caution,) = run("time_leak.csv --response died --family binomial")["cautions"]
    result = in_a_shell(caution.partition("run: ")[2])
    assert (result["family"], result["selected"], result["cautions"]) == ("cox", ["marker"], [])


def test_heavy_ties(run):
    (caution,) = run("heavy_ties.csv --response year --family cox --event left")["cautions"]
    table = pd.read_csv(TROUBLES / "heavy_ties.csv")
    events = table[table["left"] == 1]
    shares = [
        (np.sum(events["year"] == year) - 1) / (np.sum(table["year"] >= year) - 1)
        for year in events["year"]
    ]
    assert f"heavily tied: at a typical event, {np.mean(shares):.0%} of" in caution


def test_other_spellings_of_the_event(run):
    result = run("event_spelling.csv --response days --family cox --event status=dead")
    assert "censored: 'alive' (71 rows), 'died' (38 rows), 'dead.' (20" in result["cautions"][0]


def test_a_plain_survival_table_is_tallied_and_raises_no_caution(select):
    table = survival_table()
    result = select(table, *COX, "--seeds", "1")
    assert f"({table['died'].sum():.0f} rows); censored: " in result["notices"][0]
    assert result["cautions"] == []


def test_a_shared_level_has_its_whole_effect_once(run):
    coefficients = run("shared_level.csv --response renewed --family binomial")["coefficients"]
    table = pd.read_csv(TROUBLES / "shared_level.csv")
    levels = [name.split("=") for name in coefficients]
    X = np.column_stack([table[name] == level for name, level in levels]).astype(float)
    theirs = sm.Logit(table["renewed"], sm.add_constant(X)).fit(disp=0).params
    assert list(coefficients.values()) == pytest.approx(theirs[1:].tolist())
    assert coefficients["car=none"] == pytest.approx(-2.2385, abs=1e-4)


def test_strong_effects_on_counts_are_not_taken_for_dispersion(run):
    result = run("poisson_empty.csv --response cases --family poisson")
    assert (result["selected"], result["dispersion"]) == (["g1", "g2", "g3"], 1)


def test_the_command_extends_its_grid(run):
    result = run("grid_advice.csv --response y")
    assert (result["selected"], result["cautions"]) == (list("abcd"), [])


def test_separation_names_its_column(run):
    result = run("unnamed_separation.csv --response ill --family binomial --impute")
    assert result["cautions"][0].endswith("The cause lies in: 'site=(missing)'.")


def test_successes_out_of_trials_are_refused(run):
    refusal = run("successes_of_trials.csv --response killed --family binomial")
    assert "out of trials are not supported" in refusal


@pytest.mark.parametrize(
    ("line", "advice", "n_lost"),
    [
        ("many_codes.csv --response y --family binomial", "--drop voucher", 0),
        (
            "zero_exposure.csv --response claims --family poisson --exposure years",
            "--drop-missing",
            9,
        ),
    ],
)
def test_one_step_gets_past_a_refusal(run, line, advice, n_lost):
    refusal = run(line)
    assert advice in refusal and "--categorical" not in refusal
    result = in_a_shell(f"kappalib select {line} {advice}")
    assert result["n_rows"] == len(pd.read_csv(line.split()[0])) - n_lost


def test_a_shell_runs_nothing_in_a_cell(run):
    X, y = make_data()
    table = pd.DataFrame(X).add_prefix("v").assign(y=y)
    table.assign(v7=["don't know $(touch ran)", *X[1:, 7]]).to_csv("t.csv", index=False)
    advice = re.search(r"--missing .* --drop-missing", run("t.csv --response y"))[0]
    assert in_a_shell(f"kappalib select t.csv --response y {advice}")["n_rows"] == len(y) - 1
    assert not Path("ran").exists()


def test_a_printed_command_can_be_pasted_whatever_the_names(run, capsys):
    X, y = make_outcome("binomial")
    name = "-a response whose name is so long that the command cannot fit on one line of the report"
    pd.DataFrame(X).add_prefix("v").assign(**{name: y}).to_csv("my table.csv", index=False)
    main(["select", "my table.csv", f"--response={name}", "--seeds", "1"])
    result = in_a_shell(re.search("kappalib select .*", capsys.readouterr().out)[0])
    assert (result["response"], result["family"]) == (name, "binomial")


@needs_memory_size
@pytest.mark.parametrize("flags", [f"--seeds {10**9} --rule ratio", f"--splits {10**400}"])
def test_too_many_seeds_or_splits_are_refused(run, flags):
    assert "GiB of memory" in run(f"grid_advice.csv --response y {flags}")


def test_a_failed_write_leaves_the_earlier_report(run, monkeypatch):
    line = "grid_advice.csv --response y --html report.html"
    run(line)
    before = {file: file.read_bytes() for file in Path().iterdir()}

    def write_to_a_full_disk(path, *_):
        path.write_bytes(b"")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", write_to_a_full_disk)
    assert "is unchanged: No space left" in run(line)
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
