"""One question has one answer, however it is asked. The studies are made up, and seeded."""

import dataclasses
import re

import numpy as np
import pytest
import yaml
from conftest import CASES, ROOT, STUDIES
from fieldwork import Study, marks_columns
from noticing import text_of
from pytest import approx

import nestlib
from nestlib.survival.records import COLUMNS

EQUIVALENT = [
    ("C(attempt)", "I(attempt > 1)", "attempt", "log(attempt)", "C(attempt > 1)"),
    ("high", "I(x > 0)", "C(x > 0)"),
    ("x + I(x**2)", "poly(x, 2)", "scale(x) + I(center(x)**2)"),
    ("C(zone)", "poly(zone, 2)", "I(zone > 1) + I(zone > 2)"),
    ("C(attempt) * C(high)", "attempt * high", "I(attempt == 2) * I(x > 0)"),
    ("x * C(attempt)", "I(2 * x + 1) * I(attempt > 1)"),
    ("I(NestAge >= 14) + high", "C(NestAge < 14) + I(x > 0)"),
]


def traits(rng, nests):
    x = rng.normal(size=nests).round(3)
    counts = {"attempt": rng.integers(1, 3, nests), "zone": rng.integers(1, 4, nests)}
    return {"x": x, "high": 1 * (x > 0), **counts}


def random_log(seed, **options):
    rng = np.random.default_rng(seed)
    level, by_x, by_attempt = rng.uniform([2.8, -0.5, -0.6], [3.4, 0.5, 0.6])

    def logit(nests, age):
        return (level + by_x * nests["x"] + by_attempt * nests["attempt"]).to_numpy()[:, None]

    gaps = (2, int(rng.integers(3, 8)))
    return Study(logit, traits=traits, gaps=gaps, **{"found": 150, **options}).log(seed)


def headline(analysis):
    return [*dataclasses.astuple(analysis.average), *dataclasses.astuple(analysis.success)]


def test_a_threshold_gives_the_daily_survival_of_its_categories():
    file = STUDIES / "threshold_term.csv"
    found = nestlib.analyse_nests(file, days=25, model="I(attempt > 1)")
    assert found.average.estimate == approx(0.9610, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed, formulas", list(enumerate(EQUIVALENT)))
@pytest.mark.parametrize("layout", [lambda log: log, marks_columns], ids=["log", "MARK"])
def test_an_equivalent_formula_changes_nothing(seed, formulas, layout):
    records = nestlib.read_nests(layout(random_log(seed)), days=26)
    first, *others = (nestlib.analyse_nests(records, model=text) for text in formulas)
    for other in others:
        assert other.models.best.deviance == approx(first.models.best.deviance)
        assert headline(other) == approx(headline(first), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_reading_first_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    log = random_log(seed, earliest_found=1, unsure=(0.3, 0.3))
    log["age"] = log["date"] - log.pop("first_egg")
    days = [26, {"egg": 14, "nestling": 12}][seed % 2]
    reading = {"ended": "unknown"} if seed % 3 == 0 else {}
    keys = {"first_age": 0, "model": str(rng.choice(["stage", "NestAge + x"])), "bootstrap": 0}
    direct = nestlib.analyse_nests(log, days=days, **reading, **keys)
    guessed = nestlib.read_nests(log, days=days, **reading)
    assert guessed.first_age == 1
    assert nestlib.analyse_nests(guessed, **keys).to_dict() == direct.to_dict()
    if not reading:
        unplaced = nestlib.read_nests(log)
        assert nestlib.analyse_nests(unplaced, days=days, **keys).to_dict() == direct.to_dict()
    by_steps = nestlib.fit_survival(guessed, keys["model"]).nest_success(26, first_age=0)
    assert by_steps.iloc[0].tolist() == approx(dataclasses.astuple(direct.success))


@pytest.mark.parametrize("seed", range(6))
def test_an_estimate_lies_within_its_own_bounds(seed):
    log = random_log(seed, found=[40, 400][seed % 2], unsure=(0.2, 0.1))
    found = nestlib.analyse_nests(log, days=26, model=["x", "Time", "NestAge"], by="attempt")
    for rate in (found.success, found.average, found.constant):
        assert rate.low < rate.estimate < rate.high
    for name in ("dsr", "success"):
        own = found.groups[-1].filter(like=f"model_{name}").to_numpy()
        assert (np.argsort(own) == [1, 0, 2]).all()
    failed, survived = bounds_in(found.notices)
    assert failed <= round(found.success.estimate, 2) <= survived


def bounds_in(notices):
    return map(float, re.findall(r"0\.\d+", text_of("unknown-fates", notices))[:2])


@pytest.mark.parametrize("seed", range(3))
def test_a_seasons_nest_success_lies_within_the_bounds_for_unknown_fates(seed, here):
    def falling(nests, age):
        return 4.2 - 0.03 * (nests["first_egg"].to_numpy()[:, None] + age - 120)

    Study(falling, unknown=0.01).log(seed).to_csv("nests.csv", index=False)
    # These females nest earlier than those of the records, and so do better.
    fitted = {"records": str(here / "nests.csv"), "model": "Time", "day_one": 1}
    changes = {"daily_survival": fitted, "first_egg_day.mean": 120, "max_attempts": 1}
    changes |= {"egg_days": 14, "nestling_days": 12, "scenarios": {}}
    found = nestlib.analyse_species(ROOT / "params/species/yellowhammer.yaml", changes)
    failed, survived = bounds_in(found.notices)
    assert failed < round(found.season.nest_success, 2) <= survived
    of_the_records = nestlib.analyse_nests("nests.csv", days=26, model="Time").success.estimate
    assert of_the_records < failed


def test_a_species_file_gets_the_stage_lengths_of_the_survival_analysis(here, command):
    file = CASES / "evidence/boxes_weekly.csv"
    command("new", "tit", "--from", file, "--column", "box=box", "--ended", "empty", "--days", 34)
    written = yaml.safe_load((here / "tit.yaml").read_text(encoding="utf-8"))
    stages = nestlib.read_nests(file, column={"box": "box"}, ended="empty", days=34).stages
    assert stages == {"egg": written["egg_days"], "nestling": written["nestling_days"]}
    assert stages["egg"] == approx(17, abs=1)


@pytest.mark.parametrize("gap", [3, 7, 10])
@pytest.mark.parametrize("hatching", [12, 15, 18])
def test_hatching_is_found_between_the_ages_at_which_boxes_are_checked(gap, hatching):
    stages = {"egg": hatching, "nestling": 34 - hatching}
    study = Study(lambda *_: 4.5, stages, gaps=(gap, gap), latest_found=gap - 1, spread=0)
    log = study.log(gap)
    # She knows only that the first egg came since her last check, so she takes the middle.
    log["first_egg"] = log.groupby("nest")["date"].transform("min") - (gap - 1) // 2
    assert nestlib.read_nests(log, days=34).stages["egg"] == approx(hatching, abs=1.5)


@pytest.mark.parametrize(
    "file, options",
    [("visits.csv", {}), ("summary.csv", {}), ("shapes/brood_table.csv", {"layout": "broods"})],
)
def test_a_study_is_frozen_and_has_the_declared_columns(file, options):
    study = nestlib.read_nests(CASES / file, days=34, **options)
    assert list(study.spells) == list(COLUMNS)
    with pytest.raises(dataclasses.FrozenInstanceError):
        study.first_age = 1


def test_only_the_preparation_asks_how_nests_were_monitored():
    sources = (ROOT / "nestlib").rglob("*.py")
    asking = [path for path in sources if ".monitoring" in path.read_text(encoding="utf-8")]
    assert {path.name for path in asking if path.parent.name != "preparing"} == {"records.py"}
