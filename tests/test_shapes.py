"""Boxes, brood tables, joined tables and the other shapes that public files have."""

import csv
import re
import shlex
import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml
from answering import read_by_answering
from conftest import CASES, posix_only, write
from made_up import box_checks
from noticing import codes
from pytest import approx

from nestlib import InputError, analyse_nests, constant_survival, read_nests
from nestlib.analysis.fitting import analyse
from nestlib.commands.survival import survival
from nestlib.parameters.file import ParameterFile

SHAPES = CASES / "shapes"
EXPECTED = list(csv.DictReader((SHAPES / "expected.csv").read_text("utf-8").splitlines()))
LAYOUT_OF = {
    "two_end_dates.csv": "end",
    "final_fate_on_every_interval.csv": "intervals",
    "visits_without_fates.csv": "counts",
}
BROODS = pd.read_csv(SHAPES / "brood_table.csv")
VISITS = pd.read_csv(SHAPES / "visits_without_fates.csv")
NESTS = pd.read_csv(SHAPES / "nests_with_fates.csv")


@pytest.fixture
def result(command, monkeypatch):
    """The JSON for a row of expected.csv."""
    monkeypatch.chdir(SHAPES)

    def run(file, *more):
        (case,) = (case for case in EXPECTED if case["file"] == file)
        words = [*shlex.split(case["options"]), *more, "--bootstrap", 0, "--json"]
        return command("survival", file, *words)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("case", [c for c in EXPECTED if c["dsr"]], ids=lambda case: case["file"])
def test_a_shape_is_read_with_its_options_or_by_answering(case, result):
    right = approx(float(case["dsr"]), abs=float(case["tolerance"]))
    assert result(case["file"], "--fledging", "on-visit")["constant"]["dsr"] == right
    words = [case["file"], *shlex.split(case["options"])]
    known = {k: v for k, v in survival.make_context("survival", words).params.items() if v}
    known.setdefault("layout", LAYOUT_OF.get(case["file"]))
    given = {key: known[key] for key in known.keys() & {"nests", "days"}}
    given |= {"days": int(given["days"])} if "days" in given else {}
    records = read_by_answering(case["file"], known, fledging="on-visit", **given)
    assert constant_survival(records).estimate == right


def test_the_notes_on_the_shapes(result):
    assert result("rival_names.csv")["nests"] == 20
    assert result("year_without_a_title.csv")["nests"] == 30
    assert result("cause_codes.csv")["causes"]["10"]["daily"] == approx(0.0033, abs=5e-5)
    assert "not-counted" in codes(result("visits_without_fates.csv")["notices"])
    vacant = result("vacant_after_fledging.csv")
    assert "nearly-all-failed" in codes(vacant["notices"])
    assert "--ended Vacant" in " ".join(vacant["warnings"])
    broods = result("brood_table.csv")
    assert broods["nest_success"]["estimate"] == approx(50 / 69)
    assert "known-from-first-egg" in codes(broods["notices"])


def question(source, **options):
    with pytest.raises(InputError) as asked:
        read_nests(source, **options)
    return asked.value.reading.open[0]


def test_only_the_layouts_and_columns_that_fit_are_offered():
    file = SHAPES / "found_end_own_names.csv"
    assert question(file).choices == ["summary", "total", "end", "broods"]
    assert question(SHAPES / "final_fate_on_every_interval.csv").choices == ["intervals", "visits"]
    found = question(file, layout="end")
    assert found.choices == ["nest_found", "first_egg_laid", "end_datetime"] and found.likely
    rivals = pd.read_csv(file).assign(found_again=lambda table: table["end_datetime"])
    assert question(rivals, layout="end").likely is None
    with pytest.raises(InputError, match="Did you mean visits"):
        read_nests(file, layout="visit")


@pytest.mark.parametrize("days", [{"egg": 14, "nestling": 14}, {"egg": 10, "nestling": 25}, 31])
def test_a_brood_tables_success_is_the_share_that_fledged_whatever_the_days(days):
    found = analyse_nests(BROODS, days=days).success
    share = 50 / 69
    assert (found.estimate, found.se) == approx((share, np.sqrt(share * (1 - share) / 69)), 1e-4)


def test_a_brood_table_with_no_hatching_or_with_dates_in_parts():
    whole = BROODS.drop(columns=["HatchDate_observed", "FledgeDate_observed"])
    assert analyse_nests(whole, days=28).success.estimate == approx(50 / 69)
    with pytest.raises(InputError, match="needs the days from first egg to fledging"):
        analyse_nests(whole)
    laid = pd.to_datetime(BROODS["LayDate_observed"]).dt
    parts = {
        "observedLayYear": laid.year,
        "observedLayMonth": laid.month,
        "observedLayDay": laid.day,
    }
    newer = pd.DataFrame(parts | {"observedNumberFledged": BROODS["NumberFledged_observed"]})
    assert analyse_nests(newer, days=28).success.estimate == approx(50 / 69)


def test_a_brood_tables_daily_rate_is_of_both_stages_and_an_unknown_hatching_is_asked_about():
    wet = BROODS.copy()
    wet.loc[wet.index[wet["NumberFledged_observed"] > 0][:30], "NumberFledged_observed"] = 0
    found = analyse_nests(wet, days=28)
    egg, nestling = found.groups[0]["dsr"]
    assert nestling < found.average.estimate < egg - 0.2 * (egg - nestling)
    undated = BROODS.assign(
        HatchDate_observed=BROODS["HatchDate_observed"].where(BROODS.iloc[:, -1] > 0)
    )
    assert analyse_nests(undated, days=28).success.estimate == approx(50 / 69)
    renamed = BROODS.rename(columns={"HatchDate_observed": "April hatch date"})
    assert question(renamed).choices == ["April hatch date"]


def test_counts_in_a_spreadsheets_scientific_format():
    log = box_log((0, 0), ("5E+00", 0), ("5.00E+00", 0), (0, 0))
    assert read_nests(log, failed="empty").exposure == 7 + 3.5
    assert question(log.replace("5E+00", "five"), failed="empty").answer == {
        "CHOOSE": ["unclear count"]
    }


def test_a_first_egg_and_a_count_of_young_do_not_settle_that_nests_were_known_from_then():
    plain = BROODS.iloc[:, [5, 9]].set_axis(["first_egg", "young"], axis=1)
    assert "broods" in question(plain).choices
    hatchlings = plain.rename(columns={"young": "chicks"})
    assert question(hatchlings, layout="broods").answer == {"column": {"young": "CHOOSE"}}


def test_a_brood_of_unknown_size_is_asked_about_and_then_bounded():
    table = BROODS.copy()
    table.loc[[1, 3], "NumberFledged_observed"] = np.nan  # One hatched, and one did not.
    assert question(table).answer == {"CHOOSE": ["blank"]}
    found = analyse_nests(table, days=28, unknown="blank")
    assert found.unknown_fates.nests == 2
    assert found.unknown_fates.if_failed == approx(
        analyse_nests(BROODS, days=28).constant.estimate, 1e-4
    )


@pytest.mark.parametrize("boxes, gap, studies", [(25, 7, 24), (300, 7, 2), (300, 12, 3)])
def test_boxes_give_the_true_rate_though_no_fate_is_seen(boxes, gap, studies):
    logs = (box_checks(boxes, 0.975, gap, seed) for seed in range(studies))
    found = [constant_survival(read_nests(log, ended="empty", days=34)) for log in logs]
    error = np.sqrt(np.sum([rate.se**2 for rate in found])) / studies
    assert np.mean([rate.estimate for rate in found]) == approx(0.975, abs=3 * error)


def box_log(*visits):
    rows = [("B1", 100 + 7 * i, *counts) for i, counts in enumerate(visits)]
    return pd.DataFrame(rows, columns=["box", "day", "eggs", "young"])


def test_a_new_clutch_ends_the_last_nest_but_an_unhatched_egg_is_no_nest():
    again = box_log((0, 0), (5, 0), (0, 5), (4, 0), (4, 0), (0, 0))
    records = read_nests(again, ended="empty", days=34)
    assert (records.nests, records.failures) == (2, 2)
    left = box_log((0, 0), (5, 0), (1, 4), (1, 0), (1, 0), (0, 0))
    records = read_nests(left, ended="empty", days=34)
    assert (records.nests, records.failures, records.exposure) == (1, 1, 7 + 3.5)


def test_boxes_of_one_name_in_two_plots_are_asked_about():
    one = box_log((0, 0), (5, 0), (5, 0), (0, 0))
    both = pd.concat([one.assign(plot="east"), one.assign(plot="west", day=one["day"] + 2)])
    assert question(both, failed="empty").choices == ["plot+box", "box"]
    assert read_nests(both, failed="empty", column={"box": "plot+box"}).nests == 2


def joined(visits, nests, **options):
    nests.to_csv("nests.csv", index=False)
    return read_nests(visits, nests="nests.csv", column={"final_fate": "fate"}, **options)


def test_names_in_only_one_table_are_reported(here):
    nests = NESTS.replace("K03", "K3")
    records = joined(VISITS, nests, unknown="blank")
    told = [w for w in records.warnings if w.code == "unmatched-nests"]
    assert re.search("not in nests.csv.*: K03", told[0]) and re.search("left out: K3", told[1])
    with pytest.raises(InputError, match="row 2, 22: a nest must have only one row"):
        joined(VISITS, pd.concat([NESTS, NESTS[:1]]))


def test_names_that_come_again_are_joined_by_their_year(here):
    later = VISITS.assign(date=VISITS["date"].str.replace("2031", "2032"), year=2032)
    nests = pd.concat([NESTS.assign(year=2031), NESTS.assign(year=2032, fate="failed")])
    records = joined(pd.concat([VISITS.assign(year=2031), later]), nests)
    assert records.failures == (NESTS["fate"] == "failed").sum() + 20


def test_both_tables_may_be_sheets_of_one_workbook_and_are_saved_as_read(here, command):
    with pd.ExcelWriter("study.xlsx") as book:
        VISITS.to_excel(book, sheet_name="visits", index=False)
        NESTS.assign(cover=range(20)).to_excel(book, sheet_name="nests", index=False)
    words = "study.xlsx --nests study.xlsx --column final_fate=fate --model cover --bootstrap 0"
    (here / "out").mkdir()
    found = command("survival", *words.split(), "--save", "out/mine.yaml", "--json")
    again = analyse(ParameterFile.read("out/mine.yaml").check())
    assert again.constant.estimate == found["constant"]["dsr"] == approx(0.97901, abs=1e-5)


@pytest.mark.parametrize(
    "rows, message",
    [
        ("A,1,active,failed\nA,5,active,failed\n", "both active and failed"),
        ("A,1,active,failed\nA,5,fledged,failed\n", "A is failed on 5, but was fledged"),
        ("A,1,active,failed\nA,3,active,fledged\nA,5,gone,\n", "'failed or fledged'"),
    ],
)
def test_a_final_fate_that_contradicts_the_visits_is_not_passed_over(here, rows, message):
    text = "nest,day,status,end\nB,1,active,\nB,9,gone,fledged\nC,1,active,\nC,4,gone,failed\n"
    with pytest.raises(InputError, match=message):
        read_nests(write(here / "n.csv", text + rows), column={"final_fate": "end"})


def test_counts_side_by_side_under_repeated_titles(here):
    text = "nest,cover1,date,eggs,young,date,eggs,young,date,eggs,young\n"
    text += (
        "A,3,2021-05-01,3,0,2021-05-05,3,0,2021-05-09,0,0\nB,4,2021-05-02,4,0,2021-05-12,0,4,,,\n"
    )
    records = read_nests(write(here / "n.csv", text), layout="wide", failed="empty")
    assert (records.nests, records.failures, records.exposure) == (2, 1, 16)


def test_nothing_is_asked_about_rows_that_a_condition_leaves_out():
    nests = pd.read_csv(CASES / "faults/nests.csv").assign(year=2031)
    odd = nests[:3].assign(year=2030, fate=["kaputt", "?!", "weg"], end="no idea")
    records = read_nests(pd.concat([odd, nests], ignore_index=True), where="year == 2031")
    assert constant_survival(records).estimate == approx(230 / 243) and not records.excluded


@posix_only
def test_a_printed_command_needs_only_the_quotes_that_every_terminal_knows(here, command):
    words = ["gone (snake|rat)", "a & b", "it's <gone>"]
    table = pd.DataFrame({"total_exposure": 9, "fate": ["hatched", *words]})
    table.to_csv("my nests.csv", index=False)
    with pytest.raises(InputError) as asked:
        command("survival", "my nests.csv", "--where", "total_exposure != 1")
    line = str(asked.value).splitlines()[-1]
    assert not re.search(r"[^\w .=-]", re.sub(r'"[^"%$`]*"', "", line))
    shown = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, text=True)
    assert {"my nests.csv", "total_exposure != 1", *words} <= set(shown.stdout.splitlines())


@pytest.mark.parametrize("word", ['the "big" flood', "50% gone", "$x", "`gone`", "gone!"])
def test_where_no_quoting_is_safe_a_parameter_file_is_offered(here, command, word):
    pd.DataFrame({"total_exposure": 9, "fate": ["hatched", word]}).to_csv("n.csv", index=False)
    with pytest.raises(InputError, match=r"No command is shown.*Add --save answers.yaml"):
        command("survival", "n.csv", "--days", 20)
    with pytest.raises(InputError, match=r"Edit the parameter file answers.yaml"):
        command("survival", "n.csv", "--days", 20, "--save", "answers.yaml")
    keys = yaml.safe_load((here / "answers.yaml").read_bytes())
    keys["failed"] = keys.pop("CHOOSE")
    edited = analyse(ParameterFile.read(write(here / "answers.yaml", keys)).check())
    assert edited.success.estimate == approx((17 / 18) ** 20)


def test_a_fate_that_changes_within_nests_is_not_a_final_fate():
    rows = [(nest, 4, survive) for nest in "ABC" for survive in (1, 1, 0, 0)]
    table = pd.DataFrame([*rows, ("D", 4, 1)], columns=["nest", "expos", "survive"])
    with pytest.raises(InputError, match="only repeats the failure") as refusal:
        read_nests(table)
    assert "final_fate" not in str(refusal.value)
    with pytest.raises(InputError, match="changes from row to row in 3 nests, such as nest A"):
        read_nests(table, column={"final_fate": "survive"}, failed="0 or 1")


def test_a_code_that_ends_nearly_every_brood_may_hide_fledging():
    def warned(lost):
        visits = [
            (f"n{i}", day, status, chicks)
            for i in range(8)
            for day, status, chicks in ((1, "A", 0), (9, "A", 3), (20, "I" if i < lost else "A", 0))
        ]
        table = pd.DataFrame(visits, columns=["nest", "day", "status", "chicks"])
        found = read_nests(table, failed="I", survived="A").warnings
        return "empty-after-young" in codes(found)

    assert warned(lost=7) and not warned(lost=3)


def test_a_word_for_a_count_that_never_occurs_is_not_ignored():
    found = read_nests(VISITS, failed="empty", unknown="vacant").warnings
    assert "unused-word" in codes(found)


def test_a_table_of_nests_under_another_title_says_what_to_rename(tmp_path):
    NESTS.rename(columns={NESTS.columns[0]: "tag"}).to_csv(tmp_path / "fates.csv", index=False)
    with pytest.raises(InputError, match=r"fates.csv has no column \w+. Give its names"):
        read_nests(VISITS, nests=tmp_path / "fates.csv")


def test_a_final_fate_may_differ_in_capitals_between_rows():
    table = pd.read_csv(SHAPES / "final_fate_on_every_interval.csv")
    mixed = table.assign(fate=table["fate"].mask(table.index % 2 == 0, table["fate"].str.upper()))
    plain, careless = (read_nests(own, column={"final_fate": "fate"}) for own in (table, mixed))
    assert careless.summary == plain.summary


def test_visits_with_no_rows_are_refused_before_the_join(tmp_path):
    VISITS[:0].to_csv(tmp_path / "visits.csv", index=False)
    with pytest.raises(InputError, match="no records under them"):
        read_nests(tmp_path / "visits.csv", nests=SHAPES / "nests_with_fates.csv")


@pytest.mark.parametrize("row, problem", [("Total,,99,50", "totals"), ("X1,,3,0", "date is blank")])
def test_one_faulty_row_in_a_log_of_boxes_can_be_skipped(tmp_path, row, problem):
    path, options = tmp_path / "boxes.csv", {"column": {"box": "box"}, "ended": "empty", "days": 34}
    path.write_text(f"{(SHAPES / 'boxes.csv').read_text('utf-8')}{row}\n", "utf-8")
    with pytest.raises(InputError, match=problem):
        read_nests(path, **options)
    skipped = read_nests(path, skip_invalid=True, **options)
    assert skipped.summary == read_nests(SHAPES / "boxes.csv", **options).summary
