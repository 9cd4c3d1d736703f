"""Made-up records with one oddity each, which must be read rightly, warned of or asked about."""

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, write
from noticing import codes, text_of
from pytest import approx

import nestlib
from nestlib import InputError, analyse_nests, read_nests
from nestlib.tables import values

NESTS = ROOT / "params/records/made_up_nests.csv"
MARK = "nest,FirstFound,LastPresent,LastChecked,Fate\nA,1,5,9,1\nB,2,12,12,0\n"


@pytest.fixture
def log():
    return pd.read_csv(NESTS, comment="#")


def counts(records):
    return records.nests, records.failures, records.exposure


def test_ditto_marks_name_the_nest_above(log):
    dittoed = log.assign(nest=log["nest"].mask(log["nest"].duplicated(), '"'))
    assert counts(read_nests(dittoed)) == counts(read_nests(log))


def test_a_date_in_parts_may_have_a_year_of_two_digits(log):
    date = pd.to_datetime(log["date"]).dt
    parts = log.drop(columns="date").assign(year=date.year % 100, month=date.month, day=date.day)
    assert counts(read_nests(parts)) == counts(read_nests(log))


def test_a_log_may_have_a_temperature_called_t(log):
    warm = log.assign(t=np.random.default_rng(1).integers(15, 30, len(log)))
    assert counts(read_nests(warm)) == counts(read_nests(log))
    with pytest.raises(InputError, match="exposure does not match the days between"):
        read_nests(warm.rename(columns={"t": "exposure"}))


@pytest.mark.parametrize("slip", ["Nab1x", "Na01", "Nba01"])
def test_a_failure_under_a_mistyped_name_is_asked_about(log, slip):
    log["nest"] = log["nest"].replace("N001", "Nab01")
    lost = log.index[(log["nest"] == "Nab01") & (log["status"] == "depredated")]
    log.loc[lost, "nest"] = slip
    with pytest.raises(InputError, match="another has a similar name"):
        read_nests(log)


@pytest.mark.parametrize(
    "text, asked",
    [
        (
            "nest,found,last_ok,end,fate\nA,1,5,9,failed\nB,2,12,12,fledged\nC,3,4,8,failed\n",
            "end may be only the day on which the end was noticed",
        ),
        (
            "nest,date1,s1,date2,s2,date3,s3\n"
            "A,2021-05-01,active,2021-05-05,active,2021-05-09,failed\n"
            "B,2021-05-02,active,2021-05-06,active,2021-05-12,fledged\n",
            "layout='wide'",
        ),
        (
            "nest,date,visit_date,status\nA,2021-05-01,2021-05-01,active\n"
            "A,2021-05-09,2021-05-05,failed\nB,2021-05-02,2021-05-02,active\n"
            "B,2021-05-12,2021-05-12,fledged\n",
            "Which column is date, the day of the visit",
        ),
        (
            "nest,date,status,cause\nA,1,active,\nA,5,active,snake\nB,2,active,\nB,9,fledged,\n",
            "According to status, no nest failed, but cause is filled in",
        ),
    ],
)
def test_two_ways_to_read_a_file_are_asked_about(here, text, asked):
    with pytest.raises(InputError, match=asked):
        read_nests(write(here / "nests.csv", text))


@pytest.mark.parametrize(
    "change, code",
    [
        (
            lambda log: log.assign(species=np.where(log["nest"] < "N100", "a", "b")),
            "pooled-species",
        ),
        (lambda log: log.assign(first_egg="2019-05-01"), "impossible-age"),
        (lambda log: log.replace({"date": {"2023-06-06": "2023-08-06"}}), "long-interval"),
    ],
)
def test_what_is_odd_but_possible_gets_a_warning(log, change, code):
    assert code not in codes(read_nests(log).warnings)
    odd = read_nests(change(log), skip_invalid=True)
    assert text_of(code, odd.warnings) in repr(odd)


def test_a_row_that_repeats_a_name_and_dates_with_another_value_counts_with_a_warning(here):
    text = MARK.replace("\n", ",1\n").replace("Fate,1", "Fate,height") + "A,1,5,9,1,2\n"
    records = read_nests(write(here / "nests.csv", text))
    assert records.failures == 2 and "repeated-rows" in codes(records.warnings)


def test_numbers_may_have_their_thousands_grouped():
    cells = pd.Series(["1 234,5", "1'234.5", "1.234,5", "1,234.5"], dtype="category")
    assert values.numbers(cells).tolist() == [1234.5] * 4


def test_with_no_survivor_the_limit_is_the_rate_that_fails_so_one_time_in_twenty(here):
    records = read_nests(write(here / "nests.csv", "exposure,fate\n" + "4,failed\n" * 3))
    assert nestlib.constant_survival(records).high == approx(
        (1 - 0.05 ** (1 / 3)) ** 0.25, abs=1e-4
    )


def test_stages_of_unknown_length_are_weighted_as_they_were_watched(log):
    analysis = analyse_nests(read_nests(log.drop(columns="first_egg")), model="stage", days=26)
    rates = nestlib.survival_by(analysis.records, "stage")
    days = 26 * rates["exposure"] / rates["exposure"].sum()
    assert analysis.success.estimate == approx((rates["dsr"] ** days).prod(), abs=0.005)
    assert "stage-lengths" in codes(analysis.warnings())


def test_a_daily_covariate_is_drawn_over_the_values_that_nests_met(here, log):
    days = pd.date_range("2020-01-01", "2025-12-31")
    rain = pd.DataFrame({"date": days, "rain": np.where(days.month == 1, 500, days.day % 7)})
    rain.to_csv(here / "rain.csv", index=False)
    analysis = analyse_nests(read_nests(log, daily=here / "rain.csv"), model="rain")
    assert dict(analysis.effects())["rain"].index[[0, -1]].tolist() == [0, 6]


def test_the_command_prints_each_table_of_a_model(command):
    options = ["--model", "Time + (1|habitat)", "--days", "26", "--by", "habitat"]
    printed = command("survival", NESTS, *options, "--bootstrap", "0")
    best = nestlib.fit_survival(NESTS, "Time + (1|habitat)", days=26).best
    assert f"{best.coefficients[0]:.4f}" in printed and f"{best.aicc:.2f}" in printed
    for title in (
        "its random intercepts",
        "by the date of the first egg",
        "What the listed models predict",
    ):
        assert title in printed


@pytest.mark.parametrize(("stem", "warned"), [("visit", True), ("Check_", True), ("day", False)])
def test_numbered_visits_that_are_read_as_days_come_with_a_warning(tmp_path, stem, warned):
    text = f"nest,{stem}1,{stem}2,{stem}3\nA,1,1,1\nB,1,0,\nC,1,1,0\n"
    records = read_nests(write(tmp_path / "n.csv", text), column={"history": f"{stem}1:{stem}3"})
    assert ("visits-read-as-days" in codes(records.warnings)) == warned


def test_a_named_column_that_the_layout_cannot_use_is_not_dropped_in_silence(tmp_path):
    nests = pd.read_csv(write(tmp_path / "n.csv", MARK)).assign(gap=[4, 3])
    column = {"first_found": "FirstFound", "last_present": "LastPresent"}
    assert not read_nests(nests, column=column).warnings
    (warning,) = read_nests(nests, column=column | {"exposure": "gap"}).warnings
    assert warning.code == "unused-column" and "gap" in warning and "exposure" in warning


def test_a_column_of_days_cannot_also_have_another_role():
    table = pd.DataFrame({"d1": [1, 1], "d2": [1, 0], "d3": [1, None]})
    with pytest.raises(InputError, match="d2 is one of the columns of days"):
        read_nests(table, layout="history", column={"history": "d1:d3", "stage": "d2"}, failed=[0])
