"""Right answers from studies whose observer knows only what she sees."""

from dataclasses import replace

import field_calibration
import numpy as np
import pandas as pd
import pytest
from conftest import CASES, ROOT, write
from fieldwork import Study, marks_columns
from noticing import codes, remedy_of, text_of
from pytest import approx
from scipy.special import expit
from studies import CASES as STUDIES
from studies import HABITATS, THREE_STAGES, TRUE_DESERTED, WEEKLY

import nestlib
from nestlib import InputError, analyse_nests, fit_survival, read_nests
from nestlib.classroom.made_up_study import simulate_visits


def large(study, begun=40_000):
    return replace(study, begun=begun).log(1)


def daily(records):
    return nestlib.constant_survival(records).estimate


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STUDIES if "sites" not in name])
def test_one_large_study_recovers_its_truth(name):
    case = STUDIES[name]
    records = read_nests(case.kept_as(large(case.study)), **case.options)
    analysis = analyse_nests(records, model=case.model, days=case.days)
    assert analysis.success.estimate == approx(case.study.true_success(), abs=case.most_bias)
    if name == "Two causes":
        tolls = analysis.causes["overall"]
        assert set(tolls.index) == {"deserted", "depredated"}
        assert tolls["deserted"] == approx(TRUE_DESERTED, abs=0.015)
        assert tolls.sum() == approx(1 - analysis.success.estimate)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Two habitats", "Twenty sites"])
def test_intervals_cover(name):
    assert field_calibration.success(name, 60)["covered"] >= 0.86  # 95%, less 3 standard errors


def test_late_notice_of_fledging_makes_no_age_effect():
    log = large(WEEKLY, 5000)
    naive = fit_survival(log, "NestAge", fledging="on-visit").best.summary().loc["NestAge"]
    ended = fit_survival(log, "NestAge", days=26).best.summary().loc["NestAge"]
    assert naive["low"] > 0 and ended["low"] < 0 < ended["high"]


def test_the_records_show_which_date_a_fledged_row_holds():
    late = WEEKLY.log(1).drop(columns="first_egg")
    exact = simulate_visits(
        np.zeros(500, int), np.full(26, 0.95), egg_days=26, visit_every=(5, 8), seed=1
    )
    for log, rule in ((late, "between-visits"), (exact.drop(columns="age"), "on-visit")):
        records = read_nests(log)
        assert (records.fledging.rule, records.fledging.basis) == (rule, "inferred")
        assert "last intervals of fledged nests average" in repr(records)
        assert daily(records) == daily(read_nests(log, fledging=rule))
    assert daily(read_nests(late.replace("fledged", "hatched"))) == daily(read_nests(late))


def test_too_few_nests_keep_the_released_rule_and_get_both_figures(command):
    def found(*words):
        return command("survival", CASES / "visits.csv", "--json", *words)

    between = found("--fledging", "between-visits")["constant"]["dsr"]
    unasked = found()
    note = text_of("fledging-in-doubt", unasked["notices"])
    assert "0.9573" in note and f"{between:.4f}" in note and between < 0.9573
    assert 0.9573 - between < 0.65 * unasked["constant"]["se"] and not unasked["warnings"]
    assert not any("The second gives" in text for text in found("--fledging", "on-visit")["notes"])


def test_marks_columns_do_not_move_unasked_but_are_told_what_it_costs():
    table = marks_columns(WEEKLY.log(1))
    analysis = analyse_nests(read_nests(table), days=26)
    assert analysis.constant.estimate == daily(read_nests(table))
    corrected = daily(read_nests(table, fledging="between-visits"))
    assert f"{corrected**26:.3f}" in text_of("fledging-in-doubt", analysis.warnings())
    remedy = remedy_of("fledging-in-doubt", analysis.warnings())
    assert remedy.options == [("fledging", "between-visits")]


def test_a_period_that_the_ages_contradict_is_not_used():
    log = WEEKLY.log(1)
    analysis = analyse_nests(read_nests(log), days=15)
    assert "not 15" in text_of("period-contradicted", analysis.warnings())
    assert analysis.constant.estimate == daily(read_nests(log))


def test_success_is_the_weighted_mean_of_each_nests_own():
    log = HABITATS.log(1).assign(cover=lambda log: np.sin(log["nest"]))
    models = fit_survival(log, "habitat * NestAge + cover + Time", days=26)
    b = models.best.summary()["estimate"]
    nests = (
        log[log.groupby("nest")["status"].shift(-1).isin(["active", "failed", "fledged"])]
        .groupby("nest")
        .first()
    )
    age, inside = np.arange(26), (nests[["habitat"]] == "interior").to_numpy()
    watched = models.records.spells.eval("start + survived + lost_in - 2").max()
    time = (nests[["first_egg"]].to_numpy() + age - 1).clip(nests["date"].min() - 1, watched)
    logit = b["Intercept"] + b["cover"] * nests[["cover"]].to_numpy() + b["Time"] * time
    last_age = models.records.spells.eval("age + survived + lost_in - 1").max()
    logit += inside * b["habitat[T.interior]"] + age.clip(max=last_age) * (
        b["NestAge"] + inside * b["habitat[T.interior]:NestAge"]
    )
    lasts = np.insert(expit(logit), 0, 1, axis=1).cumprod(axis=1)
    found_at = lasts[np.arange(len(nests)), nests["date"] - nests["first_egg"]]
    expected = np.average(lasts[:, -1], weights=1 / found_at.clip(0.02))
    assert models.nest_success(26)["estimate"].item() == approx(expected, abs=1e-6)


def test_at_gives_one_kind_and_by_gives_each_groups_prediction():
    records = read_nests(HABITATS.log(1))
    analysis = analyse_nests(records, model="habitat", days=26, by="habitat")
    groups = analysis.groups[-1]
    assert groups["model_success"].tolist() == approx(groups["success"].tolist())
    assert groups["model_dsr_low"].tolist() == approx(groups["low"].tolist())
    edge = analyse_nests(records, model="habitat", days=26, at={"habitat": "edge"}).success
    assert edge.estimate == approx(groups["success"]["edge"])
    ageless = analyse_nests(
        read_nests(HABITATS.log(1).drop(columns="first_egg")), model="habitat", days=26
    )
    assert "no-ages" in codes(ageless.warnings())
    assert codes(analysis.warnings()) == ["unknown-fates"]


@pytest.mark.parametrize("model, k", [("-1 + site:C(year)", 3), ("site * C(year)", 3)])
@pytest.mark.parametrize("baseline_is_empty", [False, True])
def test_an_empty_cell_is_dropped_with_a_note(model, k, baseline_is_empty):
    table = pd.read_csv(CASES / "habits/site_by_year.csv")
    ridge = "a ridge" if baseline_is_empty else "ridge"
    analysis = analyse_nests(read_nests(table.replace("ridge", ridge)), model=model, days=20)
    cells = [("marsh", 2031), ("marsh", 2032), (ridge, 2032)]
    rates = [analysis.models.daily_survival(site=s, year=y)["estimate"].item() for s, y in cells]
    assert rates == approx([0.96357, 0.96290, 0.98591], abs=1e-5) and analysis.models.best.k == k
    assert "empty-cell" in codes(analysis.notes())
    assert analysis.models.daily_survival(site=ridge)["estimate"].item() == approx(rates[2])
    assert analysis.success.estimate == approx(np.mean(np.power(rates, 20)), abs=0.03)
    with pytest.raises(InputError, match="because no nest has it"):
        analysis.models.daily_survival(site=ridge, year=2031)


@pytest.fixture
def rainy(here):
    """Rain at two sites, and a study in which it harms nests."""
    rain = np.random.default_rng(3).exponential(1, (2, 400)).round(1)
    study = Study(
        lambda n, age: 3.6 - 0.5 * rain[n[["site"]].to_numpy(), n[["first_egg"]].to_numpy() + age],
        traits=lambda rng, n: {"site": rng.integers(0, 2, n)},
        spread=0,
    )

    def dated(table, *titles):
        return table.assign(
            **{t: pd.Timestamp("2021-01-01") + pd.to_timedelta(table[t], "D") for t in titles}
        )

    site, day = np.indices(rain.shape).reshape(2, -1)
    weather = dated(pd.DataFrame({"Site": site, "date": day, "rain (mm)": rain.ravel()}), "date")
    weather.to_csv("rain.csv", index=False)
    dated(large(study, 8000), "date", "first_egg").to_csv("nests.csv", index=False)
    return study, weather


@pytest.mark.slow
def test_a_daily_covariate_is_recovered(rainy, here, command):
    words = ["nests.csv", "--daily", "rain.csv", "--model", "rain_mm", "--days", 26]
    found = command("survival", *words, "--json", "--save", "mine.yaml", "--bootstrap", 19)
    slope = found["models"][0]["coefficients"]["rain_mm"]
    assert slope["estimate"] == approx(-0.5, abs=3 * slope["se"]) and slope["se"] < 0.03
    assert found["nest_success"]["estimate"] == approx(rainy[0].true_success(), abs=0.015)
    keys = field_calibration.BIRD | {
        "daily_survival": {"records": "nests.csv", "daily": "rain.csv", "model": "rain_mm"}
    }
    season = nestlib.solve_season(nestlib.load_species(write(here / "bird.yaml", keys)))
    assert season.nest_success == approx(found["nest_success"]["estimate"], abs=0.03)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda t: t[t["date"] != "2021-06-01"], "no rain_mm for this nest on 2021-06-01"),
        (lambda t: t.drop(columns="Site"), "appears twice"),
        (lambda t: t.assign(date=t["date"].dt.day_of_year), "Write the days the same way in both"),
    ],
)
def test_a_faulty_daily_table_is_refused(rainy, change, message):
    change(rainy[1]).to_csv("rain.csv", index=False)
    with pytest.raises(InputError, match=message):
        fit_survival("nests.csv", "rain_mm", daily="rain.csv")


def species_of(here, log, changes=None, **survival):
    log.to_csv(here / "nests.csv", index=False)
    keys = field_calibration.BIRD | {"daily_survival": {"records": "nests.csv", **survival}}
    return nestlib.load_species(write(here / "bird.yaml", keys | (changes or {})))


def test_the_season_is_solved_for_each_kind_of_nest(here):
    species = species_of(here, large(HABITATS), model="habitat")
    exact = nestlib.solve_season(species)
    assert exact.growth == approx(field_calibration.true_growth("Two habitats"), abs=0.015)
    simulated = nestlib.simulate_season(species, females=400_000, seed=1)
    assert (simulated.growth, simulated.fecundity.sd) == approx(
        (exact.growth, exact.fecundity.sd), abs=0.01
    )


def test_the_season_is_solved_over_the_sites(here):
    log = replace(WEEKLY, begun=30_000, groups={"site": (1000, 0.5)}).log(1)
    species = species_of(here, log, model="1 + (1|site)")
    assert nestlib.mean_season(species).growth == approx(
        field_calibration.true_growth("Twenty sites"), abs=0.015
    )


@pytest.mark.parametrize("ages", [True, False])
def test_the_season_weights_stages_by_their_length(here, ages):
    log = large(replace(THREE_STAGES, gaps=(3, 5) if ages else (1, 1), spread=0))
    days = {"egg_days": 15, "nestling_days": 11, "brood": {"clutch": 4}}
    species = species_of(here, log if ages else log.drop(columns="first_egg"), days)
    season = nestlib.solve_season(species)
    assert season.nest_success == approx(0.3, abs=0.012)
    if not ages:
        assert " 4 days" in text_of("laying-assumed", nestlib.analyse_species(species).warnings())


def test_draws_take_models_by_their_weights(here):
    log = STUDIES["A weak effect of date"].records(2)
    species = {
        m: species_of(here, log, model=list(m), day_one=1)
        for m in [("1",), ("Time",), ("1", "Time")]
    }
    weight = species["1", "Time"].daily_survival.fitted.evidence.models.table()["weight"]["Time"]
    means = [nestlib.mean_season(one).growth for one in species.values()]
    assert 0.2 < weight < 0.8 and means[2] == approx((1 - weight) * means[0] + weight * means[1])
    level, dated, both = (nestlib.draw_seasons(one, draws=1500).growth for one in species.values())
    between = weight * (1 - weight) * (level.mean() - dated.mean()) ** 2
    assert both.var() == approx(
        (1 - weight) * level.var() + weight * dated.var() + between, rel=0.15
    )


def test_the_fits_warnings_reach_the_season(here, command):
    species_of(here, large(STUDIES["Twenty sites"].study, 2000))
    found = command("season", "bird.yaml", "--json", "--set", "draws=100")
    assert "groups-differ" in codes(found["notices"])
    assert "(1|site)" in " ".join(found["warnings"])


def test_a_scenario_that_excepts_a_cause_keeps_its_paired_draws(here):
    log = pd.read_csv(ROOT / "params/records/made_up_nests.csv", comment="#")
    scenario = {"no desertion": {"daily_survival": {"except_causes": "abandoned"}}}
    changes = {"egg_days": 15, "nestling_days": 11, "scenarios": scenario, "draws": 400}
    table = nestlib.compare_scenarios(species_of(here, log, changes)).loc["no desertion", "lambda"]
    # Twelve desertions are known to about 1/sqrt(12) of themselves, and so is the gain.
    width = table["difference_high"] - table["difference_low"]
    assert width / table["difference"] == approx(2 * 1.96 / np.sqrt(12), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [3, 60])
def test_a_nest_keeps_the_weather_of_its_own_site(sites, here):
    warmth = np.linspace(-1.2, 1.2, sites)[:, None] + np.random.default_rng(1).normal(
        0, 0.3, (sites, 365)
    )
    study = Study(
        lambda n, age: 3.2 + warmth[n[["site"]].to_numpy(), n[["first_egg"]].to_numpy() + age],
        traits=lambda rng, n: {"site": rng.integers(0, sites, n)},
    )
    site, day = np.indices(warmth.shape).reshape(2, -1)
    pd.DataFrame({"site": site, "date": day, "warmth": warmth.ravel()}).to_csv("w.csv", index=False)
    records = read_nests(large(study, 12_000), daily="w.csv", dates="day-numbers")
    found = analyse_nests(records, model="warmth", days=26).success.estimate
    assert found == approx(study.true_success(), abs=0.02)


def test_the_order_in_which_stages_are_given_does_not_matter():
    case = next(case for case in STUDIES.values() if isinstance(case.days, dict))
    records = read_nests(case.kept_as(large(case.study, 2000)), **case.options)
    forwards, backwards = (
        analyse_nests(records, model=case.model, days=dict(days)).success.estimate
        for days in (case.days.items(), reversed(case.days.items()))
    )
    assert backwards == approx(forwards)


def test_intervals_of_noughts_and_ones_can_end_at_fledging():
    """Ages are at the start, which regular visits alone cannot show. Fledging is at 26 days."""
    rows = [(f"n{n}", 130 + age, age, 6, 1) for n in range(20) for age in range(0, 26, 6)]
    rows += [(f"f{n}", 130, 0, 6, 0) for n in range(10)]
    table = pd.DataFrame(rows, columns=["nest", "date", "age", "exposure", "survive"])
    as_given = read_nests(table, days=26, dates="day-numbers")
    assert as_given.spells["age"].min() == 0
    assert "age of 26" in text_of("at-risk-after-fledging", as_given.warnings)
    ended = read_nests(table, days=26, dates="day-numbers", fledging="between-visits")
    assert ended.spells["survived"].sum() == 20 * 26


@pytest.mark.parametrize(
    "model, at, code",
    [
        ("(1|nest)", {}, "small-groups"),
        ("stage", {"stage": "egg"}, "one-stage-throughout"),
        ("cover", {"cover": 50}, "extrapolation"),
    ],
)
def test_a_prediction_that_the_records_cannot_bear_is_warned_of(model, at, code):
    log = large(WEEKLY, 300)
    log["cover"] = np.sin(pd.factorize(log["nest"])[0])
    log["age"] = log["date"] - log["first_egg"]
    records = read_nests(log.drop(columns=["first_egg", "stage"], errors="ignore"))
    found = analyse_nests(records, model=model, days={"egg": 14, "nestling": 12}, at=at).warnings()
    assert code in codes(found)
