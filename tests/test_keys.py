"""What is derived from the fields that declare keys and options."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import redstart_keys, write

from nestlib import InputError, Species, load_species
from nestlib.commands import commands
from nestlib.forms.box_groups import keys_with_a_box
from nestlib.keys import root
from nestlib.options import FATE_KEYS, Survival
from nestlib.parameters.analyses import White2023
from nestlib.parameters.file import ParameterFile, as_typed
from nestlib.parameters.labels import in_words
from nestlib.schema import Kind


@pytest.mark.parametrize(
    "schema, dotted, kind, unit",
    [
        (Species, "egg_days", Kind.DAYS, "days"),
        (Species, "first_egg_day.mean", Kind.DATE, ""),
        (Species, "population.adult_survival", Kind.ESTIMATE, "per year"),
        (Species, "population.adult_survival.se", Kind.NUMBER, ""),
        (Species, "count_young_at", Kind.CHOICE, ""),
        (Species, "made_up", Kind.SWITCH, ""),
        (Species, "brood.sizes", Kind.TABLE, ""),
        (Species, "daily_survival.by_date", Kind.DATED_TABLE, ""),
        (Species, "scenarios.wet.renesting.after_failure.steps", Kind.DATED_TABLE, ""),
        (Species, "events", Kind.NAMED, ""),
        (Species, "events.hay cut.day", Kind.DATE, ""),
        (White2023, "redstart", Kind.SPECIES, ""),
        (White2023, "redstart.daily_survival.records", Kind.FILE, ""),
        (Survival, "nests", Kind.FILE, ""),
        (Survival, "column", Kind.NAMED, ""),
    ],
)
def test_a_keys_kind_and_unit_come_from_its_field(schema, dotted, kind, unit):
    key = root(schema).find(dotted)
    assert (key.kind, key.unit) == (kind, unit)


def test_the_main_keys_are_enough_for_a_species():
    main = {key.dotted for key in keys_with_a_box(root(Species)) if key.main}
    typed = {
        "first_egg_day.mean": "9 May",
        "first_egg_day.sd": 5,
        "build_days.min": 3,
        "build_days.max": 5,
        "egg_days": 14,
        "nestling_days": 12,
        "wait_after_failure": 4,
        "wait_after_success": 9,
        "nest_success.both": 0.4,
        "brood.young": 3,
        "renesting.last_egg_day": "1 July",
        "population.adult_survival": 0.5,
        "population.first_year_survival": 0.3,
    }
    optional = {"name", "max_broods", "daily_survival.both", "brood.independence", "count_young_at"}
    optional |= {"renesting.after_failure", "renesting.after_success"}
    optional |= {"population.first_year_from", "population.first_breeding_age"}
    assert main == {*typed, *optional}
    assert load_species(ParameterFile.of({}, Path("bird.yaml")), typed).nest_days == 26


def test_the_fates_are_the_four_options_that_take_their_words():
    assert FATE_KEYS == ("failed", "survived", "unknown", "ended")


@pytest.mark.parametrize(
    "dotted, words",
    [
        ("brood.clutch.se", "clutch size: standard error"),
        ("renesting.after_failure (fitted)", "re-nesting after a failure (fitted)"),
        ("incubation.losses", "nests lost in incubation"),
        ("scenarios.wet year.brood.clutch", "scenarios: wet year: clutch size"),
        ("events.hay cut.nests_lost", "events: hay cut: nests lost"),
        ("survival of nests to hatching", "survival of nests to hatching"),
    ],
)
def test_an_input_is_named_by_its_label(dotted, words):
    assert in_words(dotted) == words


def test_a_users_own_name_is_never_taken_for_a_key(here):
    scenarios = {"labels": {"renesting": {"file": "curve.csv"}}}
    keys = redstart_keys(scenarios=scenarios, daily_survival={"at": {"file": "curve.csv"}})
    file = ParameterFile.read(write(here / "bird.yaml", keys))
    assert file.written["scenarios"]["labels"]["renesting"]["file"] == here / "curve.csv"
    assert file.written["daily_survival"]["at"] == {"file": "curve.csv"}


def test_an_event_is_changed_key_by_key_even_with_the_name_of_a_table():
    events = {"steps": {"day": 150, "nests_lost": 0.5}}
    scenarios = {"later": {"events": {"steps": {"day": 160}}}}
    later = Species.check(redstart_keys(events=events, scenarios=scenarios)).scenarios["later"]
    assert (later.events["steps"].day, later.events["steps"].nests_lost.point) == (160, 0.5)


def test_a_typed_value_is_read_as_its_kind_says(tmp_path):
    (tmp_path / "12").touch()
    typed = {
        name: as_typed(root(Survival).at(name), "12", name, tmp_path)
        for name in ("nests", "name", "header")
    }
    assert typed == {"nests": str(tmp_path / "12"), "name": "12", "header": 12}


def test_a_flag_has_its_fields_help_and_default():
    flags = {flag.name: flag for flag in commands.commands["survival"].params}
    assert flags["max_interval"].metavar == "DAYS"
    assert flags["max_interval"].help.endswith("a typing mistake.  [default: 150]")
    assert "records.md" not in flags["ended"].help


def test_the_list_of_commands_does_not_wait_for_pydantic():
    asked = [sys.executable, "-X", "importtime", "-m", "nestlib", "--help"]
    done = subprocess.run(asked, capture_output=True, text=True, check=True)
    assert "survival" in done.stdout and "click" in done.stderr
    assert "pydantic" not in done.stderr


def test_the_help_of_a_command_does_not_wait_for_rich():
    asked = [sys.executable, "-X", "importtime", "-m", "nestlib", "survival", "--help"]
    done = subprocess.run(asked, capture_output=True, text=True, check=True)
    loaded = [line.rpartition("|")[2].strip() for line in done.stderr.splitlines()]
    assert "click" in loaded and "rich" not in loaded


@pytest.mark.parametrize("typed", ["999999", "0", 999_999])
def test_a_whole_number_has_the_same_range_in_a_flag_as_in_a_file(typed):
    keys = {"analysis": "survival", "records": "nests.csv"}
    assert Survival.check({**keys, "max_interval": "3650"}).max_interval == 3650
    with pytest.raises(InputError, match="max_interval: must be from 1 to 3,650, but is"):
        Survival.check({**keys, "max_interval": typed})
