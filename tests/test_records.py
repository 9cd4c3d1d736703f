import datetime
import io
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import CASES, write
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import summarise_visits
from noticing import codes, text_of
from pytest import approx

from nestlib import InputError, constant_survival, fit_survival, read_nests, survival_by
from nestlib.classroom.made_up_study import simulate_visits
from nestlib.tables import delimited

VISITS, SUMMARY, INTERVALS = (
    (CASES / f"{name}.csv").read_text(encoding="utf-8")
    for name in ("visits", "summary", "intervals_fate_1_failed")
)


def assert_the_answer(records):
    found = constant_survival(records)
    assert (found.estimate, found.se, records.failures, records.exposure) == approx(
        (0.9573436, 0.0241266, 3, 69), abs=1e-7
    )


@pytest.mark.parametrize(
    "name, options",
    [
        ("visits", {}),
        ("summary", {}),
        ("visits_spreadsheet", {}),
        ("visits_over_new_year", {}),
        ("intervals_fate_1_survived", {}),
        ("intervals_fate_1_failed", {}),
        ("summary_fate_flipped", {"failed": 0}),
        ("summary_failure_without_interval", {"skip_invalid": True}),
        ("visits_unknown_word", {"failed": "gone?"}),
    ],
)
def test_cases_with_the_answer(name, options):
    assert_the_answer(read_nests(CASES / f"{name}.csv", **options))


@pytest.mark.parametrize(
    "name, message",
    [
        ("summary_fate_flipped", "contradicts the records.*failed='0'"),
        ("summary_failure_without_interval", "row 10: nest D1"),
        ("visits_year_typo", "row 6: nest A1 has a visit on 2031-05-18"),
        ("visits_alive_after_failure", "row 10: nest A2 is active"),
        ("visits_unknown_word", r"(?s)row 9: status is 'gone\?'.*failed='WORD'"),
        ("visits_day_or_month", "dates='day-first'"),
    ],
)
def test_cases_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_nests(CASES / f"{name}.csv")


def test_what_is_skipped_is_listed(command):
    found = command(
        "survival", CASES / "summary_failure_without_interval.csv", "--skip-invalid", "--json"
    )
    assert [fault["row"] for fault in found["excluded"]] == [10]
    assert "raises the estimate" in text_of("rows-left-out", found["notices"])


def test_no_failures(command):
    found = command(
        "survival", CASES / "summary_no_failures.csv", "--json", "--model", "Time", "--days", 20
    )
    assert found["constant"] == {"dsr": 1, "se": None, "low": approx(0.05 ** (1 / 52)), "high": 1}
    assert found["models"] == [] and "no-model" in codes(found["notices"])


@pytest.mark.parametrize("with_year", [True, False])
def test_time_restarts_each_season_and_runs_on_over_the_new_year(with_year):
    twice = pd.read_csv(CASES / "visits_ids_reused.csv")
    twice = twice if with_year else twice.drop(columns="year")
    southern = pd.read_csv(CASES / "visits_over_new_year.csv")
    once = fit_survival(CASES / "visits.csv", "Time").best
    both = fit_survival(twice, "Time").best
    assert both.records.nests == 16 and both.deviance == approx(2 * once.deviance)
    for table in (southern, southern.assign(year=southern["date"].str[:4])):
        assert fit_survival(table, "Time").best.coefficients == approx(once.coefficients)


def dated(form):
    table = pd.read_csv(CASES / "visits.csv", parse_dates=["date"])
    return table.assign(date=table["date"].map(form)).to_csv(index=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        *(
            dated(lambda d, f=f: d.strftime(f))
            for f in (
                "%m/%d/%y",
                "%d.%m.%Y",
                "%d-%b-%y",
                "%B %d, %Y",
                "%Y%m%d",
                "%Y-%m-%d 07:30",
                "%j",
                "%d %b",
            )
        ),
        dated(lambda d: d.toordinal() - datetime.date(1899, 12, 30).toordinal()),
        "sep=;\n" + VISITS.replace(",", ";"),
        "Nests, 2021\n\n" + VISITS.replace(",", "\t") + "\t\t\n",
        VISITS.replace(",", "   ").replace("nest ", '"Nest ID" ').replace("\n", "\r"),
        VISITS.replace("active", "3 eggs").replace("depredated", "Failed (snake)"),
        VISITS
        + "A2,2021-05-20,depredated\nA1,2021-05-06,active\n"
        + "A1,2021-04-28,building\nA3,2021-05-10,not checked\n",
        VISITS.replace("\n", ",12\n").replace("status,12", "status,t"),
        "".join(
            f'"{i}",{line}\n' if i else f"{line}\n" for i, line in enumerate(SUMMARY.splitlines())
        ),
        SUMMARY.replace("FirstFound,LastPresent", "first found,LAST_PRESENT")
        .replace(",0\n", ",fledged\n")
        .replace(",1\n", ",lost\n"),
        INTERVALS.replace("nest,exposure,fate", "NID;EXP;Failed")
        .replace(",", ";")
        .replace(";4;", ";4,0;")
        + "C1;0;0\n",
        INTERVALS.replace("nest,exposure,fate", "# a comment\nx,t,survive\n# another, too")
        .replace(",0\n", ",yes\n")
        .replace(",1\n", ",no\n"),
    ],
    ids=range(19),
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ordinary_ways_of_saving(tmp_path, text, encoding):
    (tmp_path / "nests.txt").write_bytes(text.encode(encoding))
    assert_the_answer(read_nests(tmp_path / "nests.txt"))


@pytest.mark.parametrize(
    "text, message",
    [
        (VISITS.replace("A1,2021-05-03", "A1,2020-05-03"), "row 2: nest A1"),
        (VISITS.replace("A1,2021-05-10", "A1,2022-05-10"), "row 4: nest A1"),
        (VISITS.replace("A1,2021-05-10", "a1,2021-05-10"), "differ only in case"),
        (VISITS.replace("A1,2021-05-10", ",2021-05-10"), "row 4: nest is blank"),
        (
            VISITS.replace("05-10", "05-32"),
            "row 4: date",
        ),
        (
            VISITS.replace("A2,2021-05-05,active", "A2,2021-05-05,depredated").replace(
                "A2,2021-05-09,active", "A2,2021-05-09,depredated"
            ),
            "without having been seen active",
        ),
        (
            VISITS.replace("\n", ",north\n").replace("status,north", "status,site")
            + "A1,2021-05-04,active,south\n",
            r"'nest': 'site\+nest'",
        ),
        (VISITS.replace("A1,2021-05-06", '"A1,2021-05-06'), "row 3.*quote"),
        (
            dated(lambda d: d.strftime("%d/%m/%Y" if d.day > 12 else "%Y-%d-%m")),
            "swapped day and month",
        ),
        (SUMMARY.replace("A3,6,25,25", "A3,6,2025,2025"), "row 4: nest A3"),
        (SUMMARY.replace("Fate", "Success"), "contradicts the records"),
        (INTERVALS.replace("A1,3,0", "A1,3,5,0"), "row 2: has 4 values"),
        (INTERVALS.replace("A1,3,0", "A1,-3,0"), "row 2: exposure"),
        (INTERVALS + "A2,3,1\n", "after one in which it failed"),
        (INTERVALS.replace("nest,", "x,"), "failed='1' or failed='0'"),
        ("a,b,c\n1,2,3\n", "No layout seems to fit"),
        ("nest,date,status\n", "no records"),
    ],
    ids=range(17),
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_nests(write(tmp_path / "nests.csv", text))


def test_columns_and_codes_can_be_named(tmp_path, command):
    text = (
        VISITS.replace("nest,date,status", "nid,jour,état")
        .replace("active", "A")
        .replace("depredated", "P")
    )
    words = [
        "--column",
        "date=jour",
        "--column",
        "status=Etat",
        "--survived",
        "A",
        "--failed",
        "p",
        "--json",
    ]
    assert command("survival", write(tmp_path / "nids.csv", text), *words)["constant"][
        "dsr"
    ] == approx(0.9573436)


def test_a_workbook(tmp_path):
    book, table = openpyxl.Workbook(), pd.read_csv(CASES / "visits.csv", parse_dates=["date"])
    book.active.append(["Read me", "first"])
    for title, rows in (("2021", table), ("2020", table.head(8))):
        sheet = book.create_sheet(title)
        for row in (
            ["Nest checks"],
            [],
            [None, *table.columns],
            *([None, *row] for row in rows.itertuples(index=False)),
        ):
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert_the_answer(read_nests(tmp_path / "2021.xlsx"))
    with pytest.raises(InputError, match=r"2021, 2020\? Choose.* sheet='NAME'"):
        read_nests(tmp_path / "2020.xlsx")
    assert_the_answer(read_nests(tmp_path / "2020.xlsx", sheet=2021))


def test_marks_groups_comments_and_frequencies(tmp_path):
    text = (
        "/* made up;\n 1 2 3 */\nNest Survival Group=1;\n/* a */ 1 9 9 0 3 0.5;\n2 4 7 1 1 0.7 ; /*"
        " b */\nnest survival group = 2 ;\n1 5 8 1 2 0.1;\n"
    )
    records = read_nests(write(tmp_path / "nests.inp", text))
    assert (records.nests, records.failures, records.exposure) == (6, 3, 24 + 3.5 + 11)
    assert records.variables["group"].tolist() == ["group 1", "group 1", "group 2"]
    with pytest.raises(InputError, match="row 8: does not have 6 values"):
        read_nests(write(tmp_path / "nests.inp", text + "1 5 8 1 2;\n"))


def test_where_keeps_the_visit_that_ends_an_interval():
    table = pd.read_csv(CASES / "visits.csv")
    table["site"] = table["nest"].str[0].where(~table["nest"].duplicated())
    table["cover"] = np.where(table["status"] == "active", 1, np.nan)
    records = read_nests(table, where="site == 'B' & cover > 0")
    assert (records.nests, records.failures, records.exposure) == (3, 2, 2 + 7 + 9.5)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_three_layouts_and_any_order_of_rows_give_one_answer(seed):
    rng = np.random.default_rng(seed)
    log = simulate_visits(
        rng.integers(1, 40, 120), np.full(24, 0.95), egg_days=12, seed=seed + 1
    ).drop(columns="stage")
    kinds = rng.choice(["oak", "ash"], 120)
    summary = summarise_visits(log).pipe(lambda table: table.assign(tree=kinds[table.index]))
    log["tree"] = kinds[log["nest"]]
    before = log.groupby("nest").shift()
    intervals = (
        log.assign(
            exposure=log["day"] - before["day"],
            age=before["age"],
            fate=1 * (log["status"] != "failed"),
        )
        .dropna()
        .drop(columns="status")
    )
    fits = [
        fit_survival(table.sample(frac=1, random_state=seed), "Time + NestAge + tree").best
        for table in (log, summary, intervals)
    ]
    expected = fit_survival(log, "Time + NestAge + tree").best
    for fit in fits:
        assert fit.summary().to_numpy() == approx(expected.summary().to_numpy(), abs=1e-6)
        assert (fit.aicc, fit.records.exposure) == approx(
            (expected.aicc, expected.records.exposure)
        )


def workbook_bytes():
    buffer = io.BytesIO()
    pd.read_csv(CASES / "summary.csv").to_excel(buffer, index=False)
    return buffer.getvalue()


SAMPLES = [(".csv", path.read_bytes()) for path in sorted(CASES.glob("*.csv"))]
SAMPLES += [
    (".inp", b"Nest Survival Group=1;\n/*a*/ 1 9 9 0 1;\n2 4 7 1 1;\n"),
    (".xlsx", workbook_bytes()),
    (".csv", b""),
]
JUNK = st.binary(max_size=30) | st.sampled_from(
    [b",", b"\n", b'"', b";", b"inf", b"1e300", b"-", b"9999", b"NA", b"0", b"/*", b"\x00"]
)


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), JUNK), min_size=1, max_size=3),
    st.booleans(),
)
def test_any_bytes_give_an_estimate_or_our_own_error(tmp_path_factory, sample, edits, skip_invalid):
    suffix, data = sample
    for where, length, junk in edits:
        at = int(where * len(data))
        data = data[:at] + junk + data[at + length :]
    path = tmp_path_factory.getbasetemp() / f"fuzzed{suffix}"
    path.write_bytes(data)
    try:
        assert 0 <= constant_survival(read_nests(path, skip_invalid=skip_invalid)).estimate <= 1
    except InputError as error:
        assert "fuzzed" in str(error)


LOG = simulate_visits(np.arange(300) % 40, np.repeat([0.93, 0.98], 12), egg_days=12, seed=3)


@pytest.mark.parametrize("title, model", [("Stage", "Stage"), ("Nest stage", "`Nest stage`")])
def test_a_stage_is_a_stage_under_any_name(title, model):
    records = read_nests(LOG.rename(columns={"stage": title}))
    rates = survival_by(records, title)["dsr"]
    eggs = read_nests(LOG.rename(columns={"stage": title}), where=f"{model} == 'Egg'")
    assert constant_survival(eggs).estimate == approx(rates["egg"])
    success = fit_survival(records, model).nest_success({"egg": 15, "nestling": 9})
    assert success["estimate"].item() == approx(rates["egg"] ** 15 * rates["nestling"] ** 9)


@pytest.mark.parametrize("earlier", [0, 0.5, 1])
def test_an_intervals_age_may_be_that_of_its_end_middle_or_start(earlier):
    intervals = LOG.assign(exposure=LOG.groupby("nest")["day"].diff()).dropna(subset="exposure")
    intervals["age"] = intervals["age"] - earlier * intervals["exposure"]
    visits, ends = (fit_survival(table, "NestAge") for table in (LOG, intervals))
    assert ends.records.layout == "intervals"
    assert ends.best.coefficients == approx(visits.best.coefficients)


@pytest.mark.parametrize(
    "table, code",
    [
        (LOG.assign(age=LOG["age"] % 12), "ages-out-of-step"),
        (summarise_visits(LOG).assign(stage="egg"), "one-stage-per-row"),
    ],
)
def test_columns_that_would_mislead_get_a_warning(table, code):
    assert code in codes(read_nests(table).warnings)
    assert not read_nests(LOG).warnings


@pytest.mark.parametrize(
    "where, message",
    [
        ("status != 'failed'", "unknown='WORD'"),
        ("age == 1 or 2", "each part"),
        ("stage < 'n'", "size"),
    ],
)
def test_a_condition_that_cannot_do_what_it_seems_to_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read_nests(LOG, where=where)


def test_a_condition_compares_dates():
    dated = LOG.assign(day=pd.Timestamp("2021-05-01") + pd.to_timedelta(LOG["day"], "D"))
    early = read_nests(dated, where="day < '2021-05-21'")
    assert early.exposure == read_nests(LOG, where="day < 20").exposure


def test_a_count_beside_named_nests_may_be_eggs():
    table = summarise_visits(LOG).assign(Count=4)
    with pytest.raises(InputError, match="count nests, or something in them"):
        read_nests(table)
    assert read_nests(table, column={"count": ""}).nests == len(table)
    assert read_nests(table, column={"count": "Count"}).nests == 4 * len(table)


PIECES = st.sampled_from(["a", "1", ",", ",", "\n", "\n", " ", '"', '"x,y"', "NA", "é", "nest"])


@given(st.lists(PIECES, max_size=25))
@settings(max_examples=300)
def test_the_quick_parser_for_large_files_reads_what_the_careful_one_does(pieces):
    def read(large):
        with mock.patch.object(delimited, "LARGE", large):
            try:
                text = "nest,b,c\nA,2,3\n" + "".join(pieces)
                table = delimited.text_table(text, "t", lambda row: 100 * (row[0] == "nest"))
            except InputError as error:
                return str(error)
        return table.frame.to_csv(), table.misshapen

    assert read(1) == read(10**9)


def test_an_age_column_used_in_place_of_nest_age_gets_a_warning(here, command):
    LOG.assign(first_egg=LOG["day"] - LOG["age"]).to_csv("log.csv", index=False)
    found = command("survival", "log.csv", "--model", "age", "--bootstrap", 0, "--json")
    assert "held-fixed" in codes(found["notices"])
    assert "NestAge" in " ".join(found["warnings"])
