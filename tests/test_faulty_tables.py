"""A table gets the same checks in any format and under any option, and is saved as it was read."""

import zipfile

import pandas as pd
import pytest
from conftest import CASES, write
from noticing import text_of
from pytest import approx

from nestlib import InputError, analyse_nests, constant_survival, read_nests
from nestlib.parameters.yaml_text import dump_yaml, parse_yaml

FAULTS = CASES / "faults"
NESTS = pd.read_csv(FAULTS / "nests.csv")


def daily(source, **options):
    return constant_survival(read_nests(source, **options)).estimate


def open_document(path, *rows):
    """An .ods file of text cells, with its errors marked as LibreOffice marks them."""

    def cell(text):
        error = ' office:string-value="" calcext:value-type="error"' * text.startswith("#")
        inner = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string"{error}>{inner}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(FAULTS / "far_cell.ods") as model, zipfile.ZipFile(path, "w") as book:
        for part in model.namelist():
            text = model.read(part).decode()
            if part == "content.xml":
                start, end = text.index("<table:table-row"), text.index("</table:table>")
                head = text[:start].replace("<table:table ", '<table:table xmlns:calcext="c" ')
                text = head + body + text[end:]
            book.writestr(part, text)
    return path


def test_error_cells_in_a_history_do_not_hide_its_failures():
    with pytest.raises(InputError, match="#VALUE!"):
        read_nests(FAULTS / "error_cells_history.xlsx", column={"history": "d1:d28"})


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods", "csv"])
def test_error_cells_in_a_covariate_are_named_in_every_format(ending, here):
    table = NESTS.astype(str)
    table.loc[:5, "height"] = "#DIV/0!"
    table.to_csv("nests.csv", index=False)
    own = {"csv": "nests.csv", "ods": open_document("nests.ods", table.columns, *table.to_numpy())}
    file = own.get(ending, FAULTS / f"error_cells_covariate.{ending}")
    assert daily(file) == approx(230 / 243)
    with pytest.raises(InputError, match="height is '#DIV/0!' in row 2, 3, 4, 5, 6, 7"):
        read_nests(file, where="height > 0")


@pytest.mark.parametrize("file", ["far_cell.xls", "far_cell_other_sheet.xlsx", "durations.xlsx"])
def test_an_odd_workbook_gives_the_answer(file):
    assert daily(FAULTS / file) == approx(230 / 243)


@pytest.mark.parametrize(
    "file, cell",
    [("far_cell.xlsx", "Z"), ("far_cell_indented.xlsx", "XFD"), ("far_cell.ods", "AMJ")],
)
def test_a_stray_cell_is_named(file, cell):
    with pytest.raises(InputError, match=f"has cells as far away as {cell}1048576"):
        read_nests(FAULTS / file)


def test_words_that_look_like_other_values_are_saved_as_words(here, command):
    words = {"08": ["08", "1e3", "1.", "+5", "NULL", "tRuE", "", "no", "2021-05-03", 8, 1.5, None]}
    assert parse_yaml(dump_yaml(words), "saved")[0] == words
    command("survival", FAULTS / "sheet_08.xlsx", "--sheet", "08", "--save", "saved.yaml")
    assert parse_yaml((here / "saved.yaml").read_text("utf-8"), "saved")[0]["sheet"] == ["08"]


def test_weather_gets_the_checks_of_the_records():
    def warnings(file):
        result = analyse_nests(FAULTS / "nests.csv", model="rain", daily=FAULTS / file, bootstrap=0)
        return [warning.code for warning in result.warnings()]

    assert warnings("weather_9999.csv") == ["missing-code"]
    assert warnings("weather_capitals.csv") == []


@pytest.mark.parametrize("codes", [("2", "3", "9", "10"), ("1", "2", "3", "4"), "pafw"])
def test_short_codes_are_causes(codes):
    fates = [code for i, code in enumerate(codes, 1) for _ in range(i)] + ["hatched"] * 10
    table = pd.DataFrame({"total_exposure": 10, "fate": fates})
    causes = analyse_nests(table, failed=list(codes), bootstrap=0).causes
    assert causes["daily"].to_dict() == approx({c: i / 200 for i, c in enumerate(codes, 1)})


def test_a_lone_code_is_no_cause():
    table = NESTS.replace("failed", "f")
    assert analyse_nests(table, failed="f", bootstrap=0).causes is None


def test_a_nest_found_failed_adds_nothing_unless_most_failures_are_so():
    failed = NESTS[NESTS["fate"] == "failed"]
    extra = failed.assign(nest=failed["nest"] + "b", end=failed["found"])
    records = read_nests(pd.concat([NESTS, extra[:2]], ignore_index=True))
    assert constant_survival(records).estimate == approx(230 / 243) and not records.excluded
    told = text_of("found-failed", records.notes)
    assert told.startswith("2 nests") and "row 24, 25" in told
    with pytest.raises(InputError, match="failed on the day it was found"):
        read_nests(pd.concat([NESTS[:12], extra], ignore_index=True))


def test_an_empty_model_is_refused():
    with pytest.raises(InputError, match="A model is empty"):
        analyse_nests(NESTS, model=["habitat", ""])


def test_a_second_list_of_faults_hides_neither_the_faults_nor_the_first_list(here, command):
    write(here / "faults.csv", "mine")
    with pytest.raises(InputError, match="row 10"):
        command("survival", CASES / "visits_alive_after_failure.csv", "--save-faults", "faults.csv")
    assert (here / "faults.csv").read_text("utf-8") == "mine"
    assert 10 in pd.read_csv("faults_2.csv")["row"].to_numpy()


def test_the_next_command_begins_as_the_user_began_this_one(here, command, monkeypatch):
    monkeypatch.setenv("NESTLIB_PROGRAM", "py run.py")
    assert 'py run.py run "my bird.yaml"' in " ".join(command("new", "my bird").split())
