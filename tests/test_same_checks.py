"""Checks that every layout gets, and tables that lack some days: broods and artificial nests."""

import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import CASES
from noticing import codes
from pytest import approx

from nestlib import InputError, analyse_nests, read_nests
from nestlib.analysis.nest_methods import nest_methods
from nestlib.options import Survival

EVIDENCE = CASES / "evidence"
STAGES = {"egg": 14, "nestling": 12}


def analysed(source, **keys):
    source = EVIDENCE / source if isinstance(source, str) else source
    return analyse_nests(source, bootstrap=0, fledging="on-visit", **keys)


def methods(result, **keys):
    inputs = Survival.check({"analysis": "survival", "records": "x", **keys})
    return " ".join(nest_methods(result, inputs))


def nests(seed, number=40):
    """Nests that were found at their first egg, and that fail or fledge by the age of 26 days."""
    rng = np.random.default_rng(seed)
    lasted = np.minimum(rng.geometric(0.03, number), 27)
    return pd.DataFrame(
        {
            "nest": [f"K{i}" for i in range(number)],
            "laid": rng.integers(110, 160, number),
            "days": np.minimum(lasted, 26),
            "fate": np.where(lasted < 27, "failed", "fledged"),
            "wood": rng.choice(["oak", "pine"], number),
        }
    )


def written_as(layout, table):
    """Each nest is seen twice, so a failure is known only to lie between the two days."""
    kept = table[["nest", "wood", "fate"]]
    found, end = table["laid"], table["laid"] + table["days"]
    if layout == "summary":
        active = end.where(table["fate"] == "fledged", found)
        return kept.assign(first_found=found, last_present=active, last_checked=end)
    if layout == "visits":
        both = [kept.assign(date=found, fate="active"), kept.assign(date=end)]
        return pd.concat(both, ignore_index=True)
    columns = {
        "intervals": {"date": end, "exposure": table["days"]},
        "broods": {"first_egg": found},
        "fixed": {"first_found": found},
    }
    return kept.assign(**columns[layout])


def analysed_as(layout, table, **keys):
    exposure = 26 if layout == "fixed" else None
    return analysed(written_as(layout, table), layout=layout, exposure=exposure, days=26, **keys)


LAYOUTS = ["summary", "visits", "intervals", "broods", "fixed"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_group_with_only_failures_has_no_coefficient(layout):
    table = nests(1).assign(days=26)
    assert analysed_as(layout, table, model="wood").models.best.summary()["se"].max() < 1
    table.loc[table.index[table["fate"] == "failed"][:3], "wood"] = "yew"
    with pytest.raises(InputError, match=r"separation in wood\[T.yew\]"):
        analysed_as(layout, table, model="wood")


def test_a_mistyped_category_in_a_brood_table():
    with pytest.raises(InputError, match="separation"):
        analysed("broods_category_period.csv", layout="broods", days=STAGES, model="habitat")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_study_with_only_failures_has_an_upper_limit(layout):
    success = analysed_as(layout, nests(2).assign(days=26, fate="failed")).success
    assert (success.estimate, success.high) == approx((0, 1 - 0.05 ** (1 / 40)), abs=3e-4)


def test_a_brood_table_in_which_some_hatched_and_none_fledged():
    success = analysed("broods_all_failed.csv", layout="broods", days=STAGES).success
    assert (success.estimate, success.high) == approx((0, 1 - 0.05 ** (1 / 12)), abs=1e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("day", [13, 1350])
def test_a_day_far_from_the_others_is_named(layout, day):
    table = nests(3)
    assert "far-date" not in codes(analysed_as(layout, table).notices)
    table.loc[5, "laid"] = day
    (far,) = (n for n in analysed_as(layout, table).notices if n.code == "far-date")
    assert "row 5," in far


@pytest.mark.parametrize("typed", ["2012-05-10", "2021-11-05"])
def test_a_mistyped_year_or_month_of_a_first_egg(typed):
    table = pd.read_csv(EVIDENCE / "broods_no_days.csv")[["nest", "first_egg", "young"]]
    table.loc[2, "first_egg"] = typed
    assert "far-date" in codes(analysed(table, layout="broods", days=26).notices)


def test_a_first_egg_of_1350_for_135():
    assert "far-date" in codes(analysed("day_typo.csv", layout="broods").notices)


@pytest.mark.slow
def test_a_mistyped_day_does_not_reach_a_species_file(here, command):
    table = pd.read_csv(EVIDENCE / "day_typo.csv")
    table[table["female"] != "F5"].to_csv("without.csv", index=False)
    command("new", "without", "--from", "without.csv", "--layout", "broods")
    said = command("new", "typo", "--from", EVIDENCE / "day_typo.csv", "--layout", "broods")
    typo, without = (yaml.safe_load((here / f"{n}.yaml").read_bytes()) for n in ("typo", "without"))
    assert "row 8" in said and "leaves out 1 of" in (here / "typo.yaml").read_text("utf-8")
    assert typo["first_egg_day"] == approx(without["first_egg_day"], abs=0.3)


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("layout", [*LAYOUTS, None])
def test_a_table_whose_rows_are_all_faulty_is_refused(layout, skip):
    keys = {"layout": layout or "broods", "skip_invalid": skip, "days": 36}
    if layout is None:
        source = EVIDENCE / "every_row_faulty.csv"
    elif layout == "fixed":
        source = written_as(layout, nests(4)).assign(freq=-1)
        keys["exposure"] = 10
    elif layout == "broods":
        source = written_as(layout, nests(4)).assign(hatch_date=50)
    else:
        source = written_as(layout, nests(4).assign(days=200))
    with pytest.raises(InputError, match=r"row \d"):
        read_nests(source, **keys)


@pytest.mark.slow
def test_a_brood_too_large_to_be_real_is_a_faulty_row_where_it_would_be_used(here, command):
    file = EVIDENCE / "broods_young_60.csv"
    young = pd.read_csv(file)["young"]
    assert analysed(file, layout="broods").success.estimate == approx((young > 0).mean())
    words = "new", "bird", "--from", file, "--layout", "broods"
    with pytest.raises(InputError, match="row 18: young is 60"):
        command(*words)
    assert "row 18: young is 60" in command(*words, "--skip-invalid")
    brood = yaml.safe_load((here / "bird.yaml").read_bytes())["brood"]
    assert brood["young"]["value"] == approx(young[young.between(1, 50)].mean(), abs=0.005)


def test_a_brood_table_uses_the_period_that_it_measures():
    result = analysed("broods_no_days.csv", layout="broods")
    assert (result.period, result.success.estimate) == (26, approx(0.625))
    assert "median age" in methods(result)
    read = read_nests(EVIDENCE / "broods_no_days.csv", layout="broods")
    assert analyse_nests(read, days=30).period == 30


def test_a_brood_table_needs_no_first_egg():
    table = pd.read_csv(EVIDENCE / "broods_blank_first_egg.csv")
    for own in (table, table.drop(columns="first_egg"), table.assign(first_egg=None)):
        result = analysed(own, layout="broods", days=28)
        assert (result.success.estimate, result.constant.estimate) == approx((0.7, 0.987342))
    with pytest.raises(InputError, match="row 0: Time is blank"):
        analysed(table, layout="broods", days=28, model="Time")
    with pytest.raises(InputError, match="Which column is first_egg"):
        analysed(table.rename(columns={"first_egg": "begun"}), layout="broods", days=28)


@pytest.mark.parametrize("absent", [["first_egg"], ["first_egg", "fledge_date"]])
def test_the_stages_need_no_first_egg_either(absent):
    table = pd.read_csv(EVIDENCE / "broods_no_days.csv")
    whole, less = (
        analysed(own, layout="broods", days=STAGES).groups[0]["dsr"]
        for own in (table, table.drop(columns=absent))
    )
    assert list(less) == approx(list(whole)) and len(whole) == 2


def test_a_nest_that_hatched_nothing_failed():
    keys = {"layout": "broods", "days": 45, "column": {"hatched": "n_hatched"}, "unknown": "blank"}
    result = analysed("blank_young_none_hatched.csv", **keys)
    assert (result.success.estimate, result.unknown_fates.nests) == (approx(63 / 92), 8)


def test_an_unused_count_of_hatchlings_is_asked_about_or_named():
    table = pd.read_csv(EVIDENCE / "blank_young_none_hatched.csv")
    table = table.rename(columns={"n_hatched": "pulli"})
    with pytest.raises(InputError, match="'hatched': 'pulli'"):
        analysed(table, layout="broods", days=45)
    result = analysed(table, layout="broods", days=45, unknown="blank")
    assert "pulli is 0 for some nests" in " ".join(result.notices)


@pytest.mark.parametrize("fates", [("lost", "fledged"), ("0", "1")])
def test_a_count_of_hatchlings_gives_the_stages_without_any_date(fates):
    lost, fledged = fates
    rows = [(0, None)] * 10 + [(3, lost)] * 6 + [(4, fledged)] * 24
    table = pd.DataFrame(rows, columns=["out", "success"])
    result = analysed(table, days=STAGES, column={"hatched": "out"})
    assert list(result.groups[0]["dsr"]) == approx([0.75 ** (1 / 14), 0.8 ** (1 / 12)])


def test_spi_birds_brood_size_shows_that_a_nest_hatched():
    days = {"egg": 22, "nestling": 19}
    result = analysed("spi_hatch_dates_missing.csv", days=days)
    assert result.constant.estimate == approx(0.994256, abs=1e-6)
    assert list(result.groups[0]["dsr"]) == approx([0.99522, 0.99300], abs=1e-5)
    table = pd.read_csv(EVIDENCE / "spi_hatch_dates_missing.csv")
    table.loc[0, "BroodSize_observed"] = 0
    assert "fates-disagree" in codes(analysed(table, days=days).notices)


def test_artificial_nests_give_the_binomial_share():
    with pytest.raises(InputError, match="exposure='DAYS'"):
        analysed("fixed_exposure.csv", days=14)
    result = analysed("fixed_exposure.csv", days=14, exposure=14, column={"fate": "depredated"})
    lost = pd.read_csv(EVIDENCE / "fixed_exposure.csv")["depredated"]
    assert result.constant.estimate == approx(0.972829, abs=1e-6)
    assert result.success.se == approx(lost.std(ddof=0) / len(lost) ** 0.5, 1e-4)
    assert [n.code for n in result.notices if n.level == "warning"] == ["one-cause-only"]
    assert "one interval of 14 days" in methods(result, exposure=14)
    assert "which days" in analyse_nests(EVIDENCE / "fixed_exposure.csv", exposure=14).untested


def test_artificial_nests_are_not_corrected_for_being_found_late():
    table = pd.read_csv(EVIDENCE / "fixed_exposure.csv")
    result = analysed(table, days=28, exposure=14, model="plot")
    survived = 1 - table.groupby("plot")["depredated"].transform("mean")
    assert result.success.estimate == approx((survived**2).mean())
    assert "no-ages" not in codes(result.notices)


def test_one_exposure_for_all_does_not_replace_a_tables_own_days_in_silence():
    table = written_as("summary", nests(5))
    assert "unused-column" in codes(analysed(table, exposure=14).notices)
    with pytest.raises(InputError, match="cannot be used with layout='summary'"):
        analysed(table, exposure=14, layout="summary")


def test_a_failure_on_its_last_active_day_is_offered_a_place_before_it_is_skipped():
    with pytest.raises(InputError, match=r"(?s)failed_day_before=True.*skip_invalid"):
        analysed("failure_day_known_exactly.csv", days=22)
    result = analysed("failure_day_known_exactly.csv", days=22, failed_day_before=True)
    assert result.constant.estimate == approx(0.956619, abs=1e-6)
    assert "placed in the day before" in methods(result, failed_day_before=True)


@pytest.mark.parametrize("layout", ["summary", "visits"])
def test_failures_in_the_day_before_give_the_geometric_estimate(layout):
    table = nests(6)
    table.loc[0, ["days", "fate"]] = 0, "failed"  # It was never at risk.
    own = written_as(layout, table)
    if layout == "summary":
        own["last_present"] = own["last_checked"]
    else:
        own = pd.concat([own, own[own["fate"] == "failed"][1:].assign(fate="active")])
    with pytest.raises(InputError, match="failed_day_before"):
        analysed(own)
    result = analysed(own, failed_day_before=True)
    failures = (table["fate"] == "failed").sum() - 1
    assert result.constant.estimate == approx(1 - failures / table["days"].sum())
    assert "found-failed" in codes(result.notices)
