import datetime

import openpyxl
import pandas as pd
import pytest
from conftest import CASES
from noticing import codes, text_of
from pytest import approx

from nestlib import InputError, read_nests

LOG = pd.read_csv(CASES / "visits.csv", parse_dates=["date"])
ROWS = [list(LOG.columns), *map(list, LOG.itertuples(index=False))]


def workbook(path, change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (sheets or {"nests": ROWS}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book.worksheets[0])
    book.save(path / "nests.xlsx")
    return path / "nests.xlsx"


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_other_kinds_of_workbook_with_merged_names(ending):
    records = read_nests(CASES / f"visits_merged.{ending}")
    assert (records.nests, records.failures, records.exposure) == (8, 3, 69)
    assert ending == "xls" or "hidden-rows" in codes(records.notes)


@pytest.mark.parametrize(
    "rows",
    [
        [["nest", "date", "status"], ["its name", "day of the visit", "active, failed or fledged"]],
        [["code", "fate"], [1, "active"], [2, "failed"], [3, "fledged"]],
        [["nest", "height"], *([name, i] for i, name in enumerate(LOG["nest"].unique()))],
        [
            ["nest", "found", "fate"],
            *map(list, LOG.groupby("nest").agg({"date": "min", "status": "last"}).itertuples()),
        ],
    ],
    ids=["explanations", "codes", "measures", "a row a nest"],
)
def test_a_sheet_beside_the_records_raises_no_question(tmp_path, rows):
    assert read_nests(workbook(tmp_path, about=rows, nests=ROWS)).exposure == 69


def test_a_sheet_of_other_nests_under_other_names_is_not_passed_over(tmp_path):
    later = [[f"x{n}", d + datetime.timedelta(365), s] for n, d, s in ROWS[1:]]
    with pytest.raises(InputError, match="Which sheets"):
        read_nests(workbook(tmp_path, a=ROWS, b=[["nid", "jour", "vu"], *later]))


def test_a_draft_beside_its_fair_copy_is_not_offered_for_pooling(tmp_path):
    with pytest.raises(InputError, match="Some hold the same rows") as asked:
        read_nests(workbook(tmp_path, draft=ROWS[:20], fair=ROWS))
    assert asked.value.options == {"sheet": ["CHOOSE"]}


def test_hidden_rows_are_read_and_mentioned(tmp_path):
    records = read_nests(
        workbook(tmp_path, lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True))
    )
    assert records.exposure == 69 and "3, 4" in text_of("hidden-rows", records.notes)


def test_a_formula_with_no_value_is_named(tmp_path):
    with pytest.raises(InputError, match="date holds formulas with no stored value, in row 3"):
        read_nests(workbook(tmp_path, lambda sheet: sheet.cell(3, 2, "=B2+3")), skip_invalid=True)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    with pytest.raises(InputError, match="stray cell"):
        read_nests(workbook(tmp_path, lambda sheet: sheet.cell(1_000_000, 16_000, "x")))


def test_times_in_a_workbook_part_two_visits(tmp_path):
    at = [datetime.datetime(2021, 5, day, hour) for day, hour in ((1, 6), (3, 6), (3, 12))]
    rows = [ROWS[0], *zip("AAA", at, ["active", "active", "failed"], strict=True)]
    assert read_nests(workbook(tmp_path, nests=rows)).spells["lost_in"].sum() == approx(0.25)


def test_the_header_can_be_named(tmp_path):
    example = [ROWS[0], ["e.g.", "2021-01-01", "active"], []]
    assert read_nests(workbook(tmp_path, nests=example + ROWS), header=4).nests == 8
