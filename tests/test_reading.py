"""The reader gives the right answer or asks, and following its advice never misleads."""

import csv
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import yaml
from answering import read_by_answering
from conftest import CASES, FIELD_DATA, needs_field_data, nestlib_process, write
from noticing import text_of
from pytest import approx

import nestlib
from nestlib import InputError, constant_survival, read_nests
from nestlib.analysis.fitting import analyse
from nestlib.parameters.file import ParameterFile

HABITS = CASES / "habits"
EXPECTED = list(csv.DictReader((HABITS / "expected.csv").read_text(encoding="utf-8").splitlines()))
NAMED_CAUSE = {
    "status_against_fate.csv": "status and fate disagree.*row 11",
    "name_with_hyphen.csv": "N1 and N-1",
    "name_with_zero.csv": "01 and 1",
    "sheet_with_other_header.xlsx": "differ in checked, date",
    "repeated_intervals.csv": "repeats row 4",
    "total_row.csv": "row of totals",
    "failed_to_find.csv": "'failed to find'",
    "counts_without_status.csv": "'empty'",
}
SHORT_WORDS = {  # With these, only its words are open.
    "column": {"first_found": "date_nest_found", "last_present": "last_ok", "fate": "outcome.nest"}
}
LOG = (HABITS / "label_nat.csv").read_text(encoding="utf-8")
SUMMARY = pd.read_csv(HABITS / "site_by_year.csv").drop(columns=["site", "year"])


@pytest.fixture
def survival(command, capsys):
    def run(*words):
        capsys.readouterr()
        return command("survival", *words, "--bootstrap", 0, "--json")

    return run


def pasted(error):
    """The words after `survival` in the command that an error suggests, if it is complete."""
    found = re.search(r"^  nestlib survival (.*)$", str(error), re.MULTILINE)
    return shlex.split(found[1]) if found and "CHOOSE" not in found[1] else None


@pytest.mark.parametrize("case", [c for c in EXPECTED if c["dsr"]], ids=lambda case: case["file"])
def test_a_habit_is_read_rightly_or_asked_about(survival, case):
    file, truth = HABITS / case["file"], approx(float(case["dsr"]), abs=1e-4)
    try:
        assert survival(file)["constant"]["dsr"] == truth
    except InputError as error:
        assert case["without_options"] == "ask"
        assert len(str(error).splitlines()) < 24
        assert re.search(NAMED_CAUSE.get(file.name, ""), str(error))
        if words := pasted(error):
            assert survival(*words)["constant"]["dsr"] == truth
    if case["options"].startswith("--"):
        assert survival(file, *shlex.split(case["options"]))["constant"]["dsr"] == truth


def test_the_notes_on_the_habits(survival):
    stages = survival(HABITS / "stage_spelled_two_ways.csv", "--days", "egg=12,nestlings=10")
    rates = stages["groups"]["stage"]
    assert {stage: rate["failures"] for stage, rate in rates.items()} == {"egg": 1, "nestling": 3}
    assert stages["nest_success"]["estimate"] == approx(
        rates["egg"]["dsr"] ** 12 * rates["nestling"]["dsr"] ** 10
    )
    forest = survival(HABITS / "group_in_two_cases.csv", "--where", "habitat == 'forest'")
    assert forest["nests"] == 4 and "Forest as forest" in text_of("reading", forest["notices"])
    assert set(survival(HABITS / "label_nat.csv", "--by", "cavity")["groups"]["cavity"]) == {
        "NAT",
        "BOX",
    }
    with pytest.raises(InputError, match="cover is '50%'"):
        survival(HABITS / "percent_beside_number.csv", "--model", "cover")
    codes = survival(HABITS / "three_fate_codes.csv", "--failed", 2, "--failed", 3)
    assert codes["reading"]["fates"] == {"1": "survived", "2": "failed", "3": "failed"}
    whole = survival(HABITS / "found_end_fate.csv")
    assert whole["mayfield"]["dsr"] == approx(whole["constant"]["dsr"]) == approx(1 - 5 / 187)
    assert survival(HABITS / "year_on_first_row.csv")["nests"] == 4
    assert (
        survival(
            HABITS / "whole_exposure_two_sites.csv", "--column", "total_exposure=exposure days"
        )["nests"]
        == 12
    )


@pytest.mark.parametrize("phrase", ["predator seen", "weather - skipped visit", "failed to find"])
def test_a_phrase_about_the_visit_is_not_a_failure(here, phrase):
    with pytest.raises(InputError, match="CHOOSE"):
        read_nests(write(here / "nests.csv", LOG.replace("abandoned", phrase)))


def test_a_flag_for_fledging_is_never_offered_as_the_failure():
    flags = pd.read_csv(HABITS / "fledged_and_failed_flags.csv").drop(columns="failed")
    with pytest.raises(InputError, match="contradicts the records") as refused:
        read_nests(flags)
    assert refused.value.options == {"failed": ["CHOOSE"]}


def test_the_question_ends_in_what_to_paste_wherever_it_is_asked(here):
    file = HABITS / "short_words.csv"
    with pytest.raises(InputError) as in_python:
        read_nests(file, max_interval=99, **SHORT_WORDS)
    records = eval(str(in_python.value).splitlines()[-1], {"nestlib": nestlib})
    assert records.failures == 5 and "max_interval=99" in str(in_python.value)

    keys = f"analysis: survival\nrecords: {file.as_posix()}\n"
    with pytest.raises(InputError) as in_a_file:
        analyse(ParameterFile.read(write(here / "p.yaml", keys), SHORT_WORDS).check())
    added = re.sub(r"(?m)^  ", "", str(in_a_file.value).split("use them:\n")[1])
    assert (
        analyse(ParameterFile.read(write(here / "p.yaml", keys + added)).check()).records.failures
        == 5
    )


@pytest.mark.parametrize(
    "name", ["failed_to_find.csv", "status_against_fate.csv", "sheet_with_other_header.xlsx"]
)
def test_a_command_with_a_choice_left_in_it_gives_no_number(survival, name):
    with pytest.raises(InputError) as asked:
        survival(HABITS / name)
    with pytest.raises(InputError, match="CHOOSE marks what only you can know"):
        survival(*shlex.split(str(asked.value).splitlines()[-1])[2:])


def test_a_saved_reading_runs_from_another_folder(here, survival):
    (here / "out").mkdir()
    words = [HABITS / "sheet_a_year.xlsx", "--sheet", 2021, "--sheet", 2022, "--model", "source"]
    found = survival(*words, "--days", 20, "--save", "out/mine.yaml")
    again = analyse(ParameterFile.read("out/mine.yaml").check())
    assert again.success.estimate == found["nest_success"]["estimate"]
    saved = yaml.safe_load((here / "out/mine.yaml").read_bytes())
    assert saved["failed"] == ["depredated", "abandoned"] and saved["column"]["status"] == "status"
    with pytest.raises(InputError, match="exists already"):
        survival(*words, "--save", "out/mine.yaml")


def test_thousands_of_faults_fit_a_screen_and_can_be_saved(here):
    nests = pd.concat([SUMMARY] * 1000, ignore_index=True).assign(nest=range(12_000))
    nests.loc[::4, "FirstFound"] += 200 + np.arange(3000)
    nests.to_csv("nests.csv", index=False)
    refused = nestlib_process("survival", "nests.csv", "--save-faults", "faults.csv", "--json")
    assert refused.returncode == 2 and len(refused.stderr) < 800
    assert len(pd.read_csv("faults.csv")) == len(json.loads(refused.stdout)["faults"]) == 3000
    skipping = nestlib_process("survival", "nests.csv", "--skip-invalid").stdout.splitlines()
    nests.drop(nests.index[::4]).to_csv("sound.csv", index=False)
    assert len(skipping) <= len(nestlib_process("survival", "sound.csv").stdout.splitlines()) + 3


@pytest.mark.parametrize(
    "rows, told",
    [
        (
            [0, 2],
            "2 of the 7 usable successes and 0 of the 5 usable failures. That lowers",
        ),
        (
            [1, 3],
            "0 of the 7 usable successes and 2 of the 5 usable failures. That raises",
        ),
    ],
)
def test_skipping_says_what_it_costs(rows, told):
    gappy = SUMMARY.assign(FirstFound=SUMMARY["FirstFound"].mask(SUMMARY.index.isin(rows)))
    skipped = read_nests(gappy, skip_invalid=True)
    assert told in text_of("rows-left-out", (*skipped.warnings, *skipped.notes))
    moved = constant_survival(skipped).estimate - constant_survival(read_nests(SUMMARY)).estimate
    assert (moved > 0) == ("raises" in told)


@pytest.mark.parametrize("rows", [[0, 2, 4, 6], [1, 3, 5], range(11)])
def test_skipping_may_not_decide_the_answer(rows):
    gappy = SUMMARY.assign(FirstFound=SUMMARY["FirstFound"].mask(SUMMARY.index.isin(rows)))
    for skip in (False, True):
        with pytest.raises(InputError, match="could change the result too much") as refused:
            read_nests(gappy, skip_invalid=skip)
        assert "--skip-invalid" not in str(refused.value)
    with pytest.raises(InputError, match="could change the result too much"):
        nestlib.fit_survival(SUMMARY.assign(cover=gappy["FirstFound"]), "cover", skip_invalid=True)


def test_unread_words_may_be_the_successes():
    table = SUMMARY.assign(Fate=SUMMARY["Fate"].map({0: "flügge", 1: "failed"}))
    with pytest.raises(
        InputError, match=r"7 whose fate is not clear.*could change the result too much"
    ):
        read_nests(table, skip_invalid=True)


def test_pooled_files_keep_like_named_nests_apart(here, survival):
    log = pd.read_csv(HABITS / "season_is_a_word.csv").drop(columns="season")
    log.to_csv("2021.csv", index=False)
    log.rename(columns=str.upper).to_csv("2022.csv", sep=";", index=False)
    with pytest.raises(InputError, match="more than one source") as asked:
        survival("2021.csv", "2022.csv")
    found = survival(*pasted(asked.value), "--by", "source")
    assert found["nests"] == 8 and set(found["groups"]["source"]) == {"2021.csv", "2022.csv"}
    log.rename(columns={"DOY": "when"}).to_csv("2022.csv", index=False)
    with pytest.raises(InputError, match=r"2022\.csv has no column DOY"):
        survival("2021.csv", "2022.csv", "--skip-invalid")


def test_a_nest_is_not_cut_in_two_at_the_new_year():
    log = pd.read_csv(CASES / "visits_over_new_year.csv", parse_dates=["date"])
    numbered = log.assign(year=log["date"].dt.year, date=log["date"].dt.day_of_year)
    with pytest.raises(InputError, match="into the next") as asked:
        read_nests(numbered)
    assert read_nests(numbered, **asked.value.options).exposure == 69


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log.assign(nest=log["nest"].mask(log["nest"].duplicated())),
        lambda log: log.assign(fate=log.groupby("nest")["status"].transform("last")),
        lambda log: log.assign(DOY=pd.to_datetime(log["date"]).dt.day_of_year, day=3),
        lambda log: log.assign(NestID="x" + log["nest"], id=range(13)),
        lambda log: log.assign(hatched=1, depredated=1 * (log["status"] == "depredated")),
        lambda log: log.assign(date=log["date"] + " 07:30"),
    ],
    ids=range(6),
)
def test_columns_that_agree_raise_no_question(change):
    assert read_nests(change(pd.read_csv(HABITS / "label_nat.csv"))).exposure == 38


def test_times_part_two_visits_on_one_date(here):
    text = "nest,date,status\nA,2021-05-01 06:00,active\nA,2021-05-03 06:00,active\n"
    records = read_nests(write(here / "nests.csv", text + "A,2021-05-03 6:00 PM,failed\n"))
    assert records.spells[["survived", "lost_in"]].sum().tolist() == approx([2, 0.5])


def test_a_file_with_no_header_loses_no_row(here):
    SUMMARY.to_csv("nests.csv", header=False, index=False)
    roles = ["nest", "first_found", "last_present", "last_checked", "fate"]
    known = {"layout": "summary", "column": {r: f"column{i}" for i, r in enumerate(roles, 1)}}
    assert read_by_answering("nests.csv", known).nests == 12


def test_marks_group_labels(here):
    text = (HABITS / "written_by_rmark.inp").read_text(encoding="utf-8")
    text = text.replace("=Group 1;", "=north;\nglabel(2)=south;")
    text = text.replace("9 30 30", "Nest Survival Group = 2 ;\n9 30 30")
    groups = read_nests(write(here / "nests.inp", text)).variables["group"]
    assert groups.value_counts().to_dict() == {"north": 6, "south": 6}


@pytest.mark.parametrize(
    "name, start, advice",
    [("nests.rda", b"\x1f\x8b\x08", "write.csv"), ("nests.db", b"SQLite format 3\0", "Export")],
)
def test_other_formats_are_told_how_to_export(here, name, start, advice):
    (here / name).write_bytes(start + bytes(100))
    with pytest.raises(InputError, match=advice):
        read_nests(name)


@needs_field_data
def test_the_plover_table_needs_only_its_words_and_faulty_rows_settled(survival):
    with pytest.raises(InputError, match="Unhatched") as asked:
        survival(FIELD_DATA / "snowy_plover.csv")
    words = shlex.split(str(asked.value).splitlines()[-1].replace("--CHOOSE", "--failed"))[2:]
    nests = pd.read_csv(FIELD_DATA / "snowy_plover.csv", parse_dates=["found_date", "end_date"])
    days = (nests["end_date"] - nests["found_date"]).dt.days
    failed = ~nests["fate"].isin(["Hatch", "Unknown"])
    expected = 1 - failed[days > 0].sum() / days[days > 0].sum()
    assert survival(*words, "--skip-invalid")["constant"]["dsr"] == approx(expected)


VISITS = pd.read_csv(CASES / "visits.csv")
VISITS = VISITS[VISITS["status"] != "unknown"].assign(before=VISITS.groupby("nest")["date"].shift())
REVISITS = VISITS.dropna()
LENGTHS = (pd.to_datetime(REVISITS["date"]) - pd.to_datetime(REVISITS["before"])).dt.days
LOST = ~REVISITS["status"].isin(["active", "fledged"])


FOUND = VISITS.groupby("nest")["date"].transform("min")
ATTEMPTS = VISITS.drop(columns="before").assign(
    nest=VISITS["nest"].str[0],
    attempt=VISITS["nest"].str[1],
    date=pd.to_datetime(VISITS["date"]) + pd.to_timedelta(30 * VISITS["nest"].str[1].map(int), "D"),
)


@pytest.mark.parametrize(
    "table, layout, columns",
    [
        (REVISITS, "intervals", {"start": "before"}),
        (
            REVISITS.rename(columns={"before": "found", "date": "end"}),
            "intervals",
            {"start": "found", "date": "end"},
        ),
        (REVISITS.drop(columns="before").assign(found=FOUND), "visits", {"first_found": "found"}),
        (REVISITS.drop(columns="before").assign(väli=LENGTHS), "intervals", {"exposure": "väli"}),
        (ATTEMPTS, "visits", {"nest": "nest+attempt"}),
    ],
    ids=["previous visit", "start and end", "day of finding", "unnamed exposure", "attempts"],
)
def test_a_log_that_is_not_what_it_seems_is_asked_about_and_then_whole(table, layout, columns):
    with pytest.raises(InputError):
        read_nests(table)
    records = read_by_answering(table, {"layout": layout, "column": columns})
    assert (records.failures, records.exposure) == (3, 69)


@pytest.mark.parametrize(
    "table, cause",
    [
        (
            SUMMARY.drop(columns="Fate").assign(
                predated=SUMMARY["Fate"] * (SUMMARY.index > 1), deserted=1 * (SUMMARY.index == 1)
            ),
            "predated and deserted",
        ),
        (
            SUMMARY.drop(columns="Fate").assign(
                hatched=1 - SUMMARY["Fate"] * (SUMMARY.index > 1),
                fledglings=3 - 3 * SUMMARY["Fate"],
            ),
            "hatched and fledglings",
        ),
        (SUMMARY.assign(freq=150 + SUMMARY.index), "count nests"),
        (REVISITS[["nest", "status"]].assign(**{"exposure (hours)": LENGTHS}), "must be in days"),
        (
            pd.concat(
                REVISITS.assign(nest=REVISITS["nest"] + c, exposure=LENGTHS / (1 + LOST))
                for c in "xy"
            ),
            "half the days",
        ),
        (
            VISITS.assign(status="eggs", notes=VISITS["status"].replace("active", "")),
            "status and notes",
        ),
    ],
    ids=range(6),
)
def test_a_column_that_tells_only_part_of_the_truth_is_not_trusted(table, cause):
    with pytest.raises(InputError, match=cause):
        read_nests(table)
