import pytest
from conftest import REDSTART, ROOT, YELLOWHAMMER, nestlib_process, redstart_keys, write
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nestlib import InputError, Species, load_species, mean_season, solve_season
from nestlib.analysis.loading import load_inputs
from nestlib.analysis.species_checks import cautions
from nestlib.parameters.file import ParameterFile
from nestlib.workbook import scorecard

GREEN = (ROOT / "params" / "green_1977.yaml").read_text(encoding="utf-8")
BIRD = REDSTART.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "text, old, new, message",
    [
        (GREEN, "nest_days", "nest_dayz", "line 3: nest_dayz: unknown key. Did you mean nest_days"),
        (
            GREEN,
            "nest_days: 20",
            "nest_days: 20\nnest_days: 28",
            "line 4: nest_days: repeated from line 3",
        ),
        (
            GREEN,
            "young_risk: 0.2",
            "young_risk: 1.2",
            "young_risk: must be less than or equal to 1",
        ),
        (GREEN, "nest_days: 20", "nest_days: -3", "nest_days: must be greater"),
        (GREEN, "nest_days: 20", "nest_days: 20.5", "nest_days: must be a whole number"),
        (GREEN, "nest_days: 20", "nest_days: true", "nest_days: true is not a number"),
        (GREEN, "nest_days: 20", "", "nest_days: this key is missing"),
        (GREEN, "young_risk: 0.2", "young_risk: .nan", "young_risk: must be a number"),
        (GREEN, "young_risk: 0.2", "young_risk: 20%", "as a proportion, 0.2"),
        (GREEN, "young_risk: 0.2", "young_risk: 0,2", "young_risk: 0,2 has a comma"),
        (GREEN, "400]", "1,000]", "young_nests: 1,000 has a comma"),
        (GREEN, "green_1977\n", "green\n", "Did you mean green_1977"),
        (GREEN, "seed: 1", "seed: !!python/object/apply:os.getpid []", "starts with !"),
        (GREEN, "seed: 1", "seed: " + "[" * 500, "nested more than 20 levels deep"),
        (GREEN, "seed: 1", "seed: &a [*a]", "aliases"),
        (
            GREEN,
            "seed: 1",
            "a: &a [1, 1]\n"
            + "".join(
                f"{b}: &{b} [{f'*{a}, ' * 9}]\n"
                for a, b in zip("abcdefgh", "bcdefghi", strict=True)
            ),
            "aliases",
        ),
        (GREEN, "seed: 1", "#" * 1_000_001, "limit of 1 MB"),
        (BIRD, "egg: 0.993,", "egg: 0,993,", "daily_survival: 0,993 has a comma"),
        (BIRD, "egg: 0.993,", "egg: 1.2,", "daily_survival.egg: must be from 0 to 1"),
        (BIRD, "egg: 0.993,", "eg: 0.993,", "daily_survival.eg: unknown key. Did you mean egg"),
        (
            BIRD,
            "egg: 0.993,",
            "egg: {value: 0.99, se: 4},",
            "daily_survival.egg.se: 4 is too large",
        ),
        (BIRD, "egg: 0.993,", "records: nests.csv, egg: 0.993,", "used in place of the records"),
        (BIRD, "  steps", "\tsteps", "indented with a tab"),
        (BIRD, "mean: 129", "mean: 31 April", "first_egg_day.mean: '31 April' is not a day"),
        (BIRD, "202: 0}", "202: 1}", "never ends"),
        (BIRD, "rules: standard", "draws: 1e9", "draws: must be from 100 to 100,000"),
        (
            BIRD,
            "rules: standard",
            "scenarios: {wet: {egg_dayz: 3}}",
            "scenarios.wet.egg_dayz: unknown key",
        ),
        (BIRD, "rules: standard", "age_classes: {a: {share: 0.5}, b: {share: 0.6}}", "add up to 1"),
        (BIRD, "fledge: 0.961", "fledge: 0.961, independence: 0.5", "independence: has no effect"),
    ],
    ids=lambda value: value[:25] if value not in (GREEN, BIRD) else "",
)
def test_a_mistake_is_named(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=message) as error:
        load_inputs(ParameterFile.read(write(tmp_path / "mine.yaml", text.replace(old, new))))
    assert str(error.value).startswith("mine.yaml")


def test_a_mistake_exits_2_before_anything_is_written(here):
    done = nestlib_process("run", ROOT / "params/green_1977.yaml", "--set", "adult_risk=1.2")
    assert (done.returncode, done.stdout) == (2, "")
    assert "adult_risk" in done.stderr and "Traceback" not in done.stderr
    assert not list(here.iterdir())


def test_yaml_means_what_it_seems_to(tmp_path):
    text = (
        BIRD.replace("Black Redstart\n", "no\n")
        .replace("egg: 0.993", "egg: 993e-3")
        .replace("egg_days: 17", "egg_days:\t017")
        .replace("129", "9 May")
    )
    species = load_species(write(tmp_path / "bird.yaml", text))
    assert species == load_species(REDSTART, {"name": "no"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "bird.yaml").write_bytes(
        BIRD.replace("Black", "Rougequeue à").replace("\n", "\r\n").encode(encoding)
    )
    assert load_species(tmp_path / "bird.yaml") == load_species(
        REDSTART, {"name": "Rougequeue à Redstart"}
    )


def test_an_override_replaces_a_whole_curve_or_estimate_and_keeps_its_neighbours():
    changes = {
        "renesting": {"steps": {1: 1, 150: 0}},
        "daily_survival": {"egg": {"value": 0.9}},
        "brood": {"young": 3},
    }
    scenario = load_species(YELLOWHAMMER, {"scenarios.new": changes}).scenarios["new"]
    assert list(scenario.renesting.steps) == [1, 150]
    assert (scenario.daily_survival.egg.se, scenario.daily_survival.nestling.se) == (0, 0.138)
    assert scenario.brood.clutch is None
    assert load_species(REDSTART, {"renesting.steps.141": 0.1}).renesting.steps[141].point == 0.1


def test_a_season_across_the_new_year_is_the_same_season_shifted():
    north = redstart_keys(renesting={"steps": {120: 0.8, 170: 0.4, 200: 0}})
    south = redstart_keys(
        first_egg_day={"mean": "25 November", "sd": 10},
        renesting={"steps": {"16 November": 0.8, "5 January": 0.4, "4 February": 0}},
    )
    assert mean_season(Species.check(south))[:3] == approx(mean_season(Species.check(north))[:3])
    with pytest.raises(InputError, match="order of the season"):
        Species.check(redstart_keys(renesting={"steps": {"1 May": 1, "1 July": 0, "1 June": 0.5}}))


@pytest.mark.parametrize(
    "changes, warning",
    [
        ({"daily_survival": 0.6}, "one day, not the whole stage"),
        ({"renesting": 0.3}, "never falls to 0"),
        (
            {
                "daily_survival": {
                    "egg": {"value": 0.99, "se": 0.002},
                    "nestling": {"value": 0.99, "se": 0.002},
                }
            },
            "% wider",
        ),
        (
            {"first_egg_day": {"mean": 12.5, "sd": 5}, "renesting": {"steps": {1: 1, 200: 0}}},
            "12 Jan",
        ),
        ({"renesting": {"steps": {1: 0.5, 700: 0}}}, "over a year after"),
        ({"renesting": {"steps": {"10 July": 0}}}, "0 on every day"),
        ({"brood": {"sizes": {0: 50, 3: 20}}}, "failed nests"),
        (
            {
                "age_classes": {"young": {"share": 0.4, "egg_days": 18}, "old": {"share": 0.6}},
                "scenarios": {"warm": {"egg_days": 15}},
            },
            "does not change days from first egg to hatching for the class young",
        ),
        ({"made_up": True}, "made up"),
        ({}, ""),
    ],
)
def test_likely_slips_get_a_warning(changes, warning):
    species = Species.check(redstart_keys(**changes))
    found = " ".join(cautions(species, solve_season(species)))
    assert warning in found if warning else not found


@pytest.mark.parametrize(
    "paper, key, value",
    [
        ("mayfield_1961", "incubation.days", 12),
        ("green_1977", "young_nests", [0, 50]),
        ("donovan_2008", "bin_width", 0.02),
        ("white_2023", "redstart.max_attempts", 2),
        ("white_2023", "rules", "standard"),
    ],
)
def test_the_shipped_inputs_are_the_papers_and_any_change_is_noticed(paper, key, value):
    def departures(changes):
        return scorecard.departures(
            paper, load_inputs(ParameterFile.read(ROOT / "params" / f"{paper}.yaml", changes))
        )

    assert departures({"seed": 5}) == []
    assert departures({key: value}) == [key]


JUNK = st.one_of(
    st.binary(max_size=6),
    st.sampled_from(
        [
            b": ",
            b"\n",
            b"{",
            b"}",
            b"[",
            b"-1",
            b"1e999",
            b"null",
            b"&a ",
            b"*a",
            b"0",
            b"9" * 30,
            b"{}",
            b"[]",
            b"9 May",
            b"true",
            b'"\\ud800"',
        ]
    ),
)
FILES = [
    ROOT / "params/mayfield_1961.yaml",
    ROOT / "params/donovan_2008.yaml",
    REDSTART.with_name("made_up_duck.yaml"),
    REDSTART.with_name("made_up_southern.yaml"),
]


@settings(max_examples=400)
@given(
    st.sampled_from(FILES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), JUNK), min_size=1, max_size=3),
)
def test_any_bytes_give_inputs_or_our_own_error(tmp_path_factory, file, edits):
    data = file.read_bytes()
    for where, length, junk in edits:
        at = int(where * len(data))
        data = data[:at] + junk + data[at + length :]
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    path.write_bytes(data)
    try:
        assert load_inputs(ParameterFile.read(path)).analysis
    except InputError as error:
        assert "fuzzed.yaml" in str(error)


@pytest.mark.parametrize(
    ("analysis", "key"), [("green_1977", "young_nests"), ("donovan_2008", "max_broods")]
)
def test_a_list_of_numbers_to_compare_has_no_repeats(analysis, key):
    file = ParameterFile.read(ROOT / f"params/{analysis}.yaml", {key: [2, 1, 2]})
    with pytest.raises(InputError, match=f"{key}: lists a number twice"):
        file.check()
