"""A table gives the same answer however a spreadsheet or a script has stored it."""

import datetime
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlrd
from conftest import CASES
from noticing import codes
from pytest import approx

import nestlib
from nestlib import InputError, read_nests
from nestlib.tables.workbooks import read_sheets

EVIDENCE = CASES / "evidence"
LOG = pd.read_csv(CASES / "visits.csv")
SCRIPTED = EVIDENCE / "formulas_not_calculated.xlsx"


@pytest.mark.parametrize(
    "file, options, dsr",
    [("wrapped_title.csv", {"days": 26}, 0.952791), ("huge_date_on_other_sheet.xls", {}, 0.9629)],
)
def test_the_given_files(file, options, dsr):
    records = read_nests(EVIDENCE / file, fledging="on-visit", **options)
    assert nestlib.fit_survival(records).daily_survival()["estimate"][0] == approx(dsr, abs=5e-5)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("above", ["", '"Wrens of\nthe north wood"\n\n'])
@pytest.mark.parametrize(
    "titles",
    [
        {"nest": "Nest\nID"},
        {"status": "Status\r\n(active, failed, fledged)", "date": "Visit\n\ndate"},
        {"x": 'Height\n(in ")\n# 2'},
    ],
)
def test_titles_with_line_breaks(tmp_path, delimiter, above, titles):
    text = LOG.assign(x=2).rename(columns=titles).to_csv(sep=delimiter, index=False)
    (tmp_path / "nests.csv").write_bytes((above + text).encode())
    records = read_nests(tmp_path / "nests.csv")
    assert (records.nests, records.failures, records.exposure) == (8, 3, 69)
    assert not records.warnings


def test_a_header_of_very_many_lines_is_one_row(tmp_path):
    table = LOG.assign(**{f"plant\nnumber\nx{i}": 1 for i in range(50)})
    table.loc[3, "date"] = "soon"
    table.to_csv(tmp_path / "nests.csv", index=False)
    with pytest.raises(InputError, match="row 5"):
        read_nests(tmp_path / "nests.csv")


@pytest.mark.parametrize("closing", [1, 5])
def test_stray_quotes_in_a_title_and_a_record_swallow_no_records(tmp_path, closing):
    lines = LOG.assign(note="a").to_csv(index=False).splitlines()
    lines[0] = lines[0].replace("note", '"note')
    lines[closing] += '"'
    (tmp_path / "nests.csv").write_text("\n".join(lines), encoding="utf-8")
    assert read_nests(tmp_path / "nests.csv").exposure == 69


def rewritten(folder, *changes):
    with zipfile.ZipFile(SCRIPTED) as old, zipfile.ZipFile(folder / "nests.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for pattern, replacement in changes:
                xml = re.sub(pattern, replacement, xml)
            new.writestr(name, xml)
    return folder / "nests.xlsx"


def test_zeros_that_a_script_stored_for_formulas_are_not_fitted():
    records = read_nests(SCRIPTED)
    assert "formulas" in codes(records.warnings)
    assert not (records.variables["height"] == 0).any()
    with pytest.raises(InputError, match="formulas with no stored value"):
        nestlib.analyse_nests(SCRIPTED, model="height")


def test_a_date_that_a_script_never_calculated_is_refused(tmp_path):
    file = rewritten(tmp_path, (r'(r="D3" s="1">)<v>\d+', r"\1<f>C3+3</f><v>0"))
    with pytest.raises(InputError, match="formulas with no stored value, in row 3"):
        read_nests(file)


@pytest.mark.parametrize(
    "change, zeros",
    [((' fullCalcOnLoad="1"', ""), 10), ((r"(\+[1-8]/10</f><v>)0", r"\g<1>2.5"), 2)],
    ids=["saved by Excel", "a script kept the results"],
)
def test_zeros_that_were_calculated_are_values(tmp_path, change, zeros):
    records = read_nests(rewritten(tmp_path, change))
    assert "formulas" not in codes(records.warnings)
    assert (records.variables["height"] == 0).groupby(records.spells["nest"]).any().sum() == zeros


@pytest.mark.parametrize("number", [3e6, 2958466, 1e300, -1e9])
def test_any_number_in_a_date_cell_of_an_old_workbook(monkeypatch, number):
    row = xlrd.sheet.Sheet.row

    def with_number(page, place):
        extra = xlrd.sheet.Cell(xlrd.XL_CELL_DATE, number, 0)
        return [*row(page, place), extra]

    monkeypatch.setattr(xlrd.sheet.Sheet, "row", with_number)
    sheet, *_ = read_sheets((CASES / "visits_merged.xls").read_bytes(), "nests.xls", ())
    assert {cells[-1] for cells in sheet.grid} == {number}


@pytest.mark.parametrize("number", [30_000_000, 1e15, -1e9, 2958466])
def test_a_number_beyond_the_calendar_in_a_date_cell(tmp_path, number):
    book = openpyxl.Workbook()
    book.active.append(list(LOG))
    for nest, date, status in LOG.itertuples(index=False):
        book.active.append([nest, datetime.date.fromisoformat(date), status])
    book.create_sheet("notes").cell(1, 1, number).number_format = "yyyy-mm-dd"
    book.save(tmp_path / "nests.xlsx")
    assert read_nests(tmp_path / "nests.xlsx").exposure == 69
    book.active["B4"] = number
    book.save(tmp_path / "nests.xlsx")
    with pytest.raises(InputError, match="row 4"):
        read_nests(tmp_path / "nests.xlsx")
