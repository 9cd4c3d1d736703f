"""Notebook 6's form, driven through its controls with no browser."""

import html
import json
import random
import re
import shutil
from pathlib import Path

import ipywidgets as widgets
import pytest
from conftest import ROOT, write

import nestlib
from nestlib.errors import InputError
from nestlib.fecundity.estimates import Rate
from nestlib.forms.species_form import SpeciesForm
from nestlib.parameters import file as parameter_files
from nestlib.parameters.file import ParameterFile
from nestlib.schema import declare

EXAMPLES = ROOT / "params/species"
SONGBIRD = {
    "Mean first egg": "9 May",
    "Spread of first eggs": "6",
    "Days from first egg to hatching": "15",
    "Days from hatching to fledging": "11",
    "Nest success": "0.35 0.04",
    "Young per successful nest": "3.2 0.1",
    "Last day on which a nest is begun": "10 July",
    "Re-nesting after a success": "0.5",
    "Days of waiting after a failure": "4",
    "Days of waiting after a success": "10",
    "Fewest days of building": "3",
    "Most days of building": "5",
    "Adult survival": "0.55 0.03",
    "First-year survival": "0.28",
}
SONGBIRD_BY_HAND = """\
analysis: species
name: Bird
first_egg_day: {mean: 9 May, sd: 6}
egg_days: 15  # From the handbook
nestling_days: 11
nest_success: {value: 0.35, se: 0.04}
brood: {young: {value: 3.2, se: 0.1}}
renesting: {last_egg_day: 10 July, after_success: 0.5}
wait_after_failure: 4
wait_after_success: 10
build_days: {min: 3, max: 5}
population: {adult_survival: {value: 0.55, se: 0.03}, first_year_survival: 0.28}
"""
LAPWING = """\
analysis: species
first_egg_day: {mean: 5 April, sd: 8}
egg_days: 31
nestling_days: 0
nest_success: {value: 0.45, se: 0.05}
brood: {young: 3.6, independence: 0.25}
count_young_at: independence
max_broods: 1
renesting: {last_egg_day: 20 May, after_failure: 0.7}
wait_after_failure: 12
build_days: 0
population:
  adult_survival: {value: 0.82, se: 0.02}
  first_year_survival: {value: 0.6, se: 0.04}
  first_breeding_age: 2
"""


class Screen:
    """What she can see of a form. Controls are found by their labels."""

    def __init__(self, path):
        self.form = SpeciesForm(path)
        self.top = self.form.widget()

    def seen(self, part=None):
        part = part or self.top
        if part.layout.display == "none":
            return
        yield part
        if not (isinstance(part, widgets.Accordion) and part.selected_index is None):
            for child in getattr(part, "children", ()):
                yield from self.seen(child)

    def find(self, label, within=None):
        return next(w for w in self.seen(within) if getattr(w, "description", "") == label)

    def boxes(self):
        return [part for part in self.seen() if "nestlib-box" in part._dom_classes]

    def box(self, label):
        return next(box for box in self.boxes() if box.children[0].children[0].description == label)

    def text(self, part=None):
        pages = [w.value for w in self.seen(part) if isinstance(w, widgets.HTML)]
        return html.unescape(re.sub("<[^>]*>", "", " ".join(pages)))

    def marked(self, words):
        boxes = [box for box in self.boxes() if words in self.text(box)]
        return {box.children[0].children[0].description for box in boxes}

    def fill(self, answers):
        for label, text in answers.items():
            both = re.fullmatch(r"([\d.]+) ([\d.]+)", text)
            self.find(label).value = both[1] if both else text
            if both:
                self.find("SE", self.box(label)).value = both[2]

    def unfold(self):
        for part in self.seen():
            if isinstance(part, widgets.Accordion) and part is not self.form.sliders:
                part.selected_index = 0

    def start(self, name):
        self.form.new_name.value = name
        self.find("New species").click()

    def add_scenario(self, name, key, how, size):
        self.fill({"Name of a scenario": name, "Input to change": key, "Change": how})
        self.find("Amount or value").value = size
        self.find("Add a scenario").click()

    @property
    def headline(self):
        return self.text(self.form.headline)

    @property
    def warnings(self):
        return self.text(self.form.warnings)

    @property
    def keys(self):
        return ParameterFile.read(self.form.file.path).written


@pytest.fixture
def new(here):
    screen = Screen(EXAMPLES / "black_redstart.yaml")
    screen.start("Bird")
    return screen


@pytest.fixture
def songbird(here):
    return Screen(write(here / "bird.yaml", SONGBIRD_BY_HAND))


def assert_same_bird(screen, by_hand, here):
    expected = nestlib.analyse_species(write(here / "by_hand.yaml", by_hand))
    assert nestlib.analyse_species(screen.form.file.path).to_dict() == expected.to_dict()
    stage = expected.species.young_counted_at
    assert f"Young per female, at {stage}: {expected.season.fecundity.mean:.2f}." in screen.headline
    assert f"Lambda: {expected.season.growth:.3f}," in screen.headline


def test_a_new_species_has_no_numbers_and_says_what_is_needed(new, here):
    assert new.form.file.path == here / "my_species/Bird.yaml"
    assert new.keys == {"analysis": "species", "name": "Bird"}
    optional = {"Re-nesting after a success", "Adult survival", "First-year survival"}
    assert new.marked("still needed") == SONGBIRD.keys() - optional
    assert new.marked("Lambda needs this") == {"Adult survival", "First-year survival"}
    assert "no result yet" in new.headline and new.find("Make the report").disabled


def test_a_name_may_have_a_dot_but_may_not_be_empty(new, here):
    new.start("lapwing 0.55")
    assert new.form.file.path == here / "my_species/lapwing 0.55.yaml"
    new.start(" ")
    assert "Type its name" in new.text(new.form.status)
    assert len(list(here.glob("my_species/*"))) == 2


def test_a_half_filled_file_survives_a_restart(new):
    new.fill({"Mean first egg": "9 May", "Days from first egg to hatching": "two weeks"})
    new.find("SE", new.box("Nest success")).value = "0.04"
    later = Screen(EXAMPLES / "made_up_songbird.yaml")  # The notebook's own default.
    assert later.find("Days from first egg to hatching").value == "two weeks"
    assert later.find("SE", later.box("Nest success")).value == "0.04"
    assert later.marked("still needed") == new.marked("still needed") > {"Nest success"}
    assert later.marked("must be a number") == {"Days from first egg to hatching"}


def test_a_songbird(new, here):
    new.fill(SONGBIRD)
    assert_same_bird(new, SONGBIRD_BY_HAND, here)
    assert not new.find("Make the report").disabled
    assert "\negg_days: 15\n" in new.form.file.path.read_text(encoding="utf-8")


def test_a_duck(new, here):
    new.fill({"Mean first egg": "25 April", "Spread of first eggs": "9"})
    new.fill({"Days from first egg to hatching": "35", "Days from hatching to fledging": "0"})
    new.fill({"Nest survival is given as": "daily survival", "The brood is given as": "a clutch"})
    assert {"Daily nest survival", "Clutch size"} < new.marked("still needed")
    new.fill({"Daily nest survival": "0.955 0.003", "Clutch size": "9 0.2"})
    new.fill({"Share of eggs hatching": "0.92", "Survival to independence": "0.4 0.04"})
    new.fill({"Most broods in a season": "1", "Re-nesting after a failure": "0.6 0.05"})
    new.fill({"Last day on which a nest is begun": "15 June"})
    new.fill({"Fewest days of building": "3", "Most days of building": "3"})
    assert new.marked("still needed") == {"Days of waiting after a failure"}
    new.fill({"Days of waiting after a failure": "5"})
    advice = new.text(new.box("Survival to independence"))
    assert "first flight or independence, set “start of first-year survival”" in advice
    assert "“count young at” to independence, which does not change lambda" in advice
    assert "days that it takes is not needed" in advice
    new.fill({"Count young at": "independence", "Start of first-year survival": "independence"})
    new.fill({"Adult survival": "0.58", "First-year survival": "0.6"})
    by_hand = """
analysis: species
name: Bird
first_egg_day: {mean: 25 April, sd: 9}
build_days: 3
egg_days: 35
nestling_days: 0
wait_after_failure: 5
daily_survival: {value: 0.955, se: 0.003}
brood: {clutch: {value: 9, se: 0.2}, hatch: 0.92, independence: {value: 0.4, se: 0.04}}
count_young_at: independence
renesting: {after_failure: {value: 0.6, se: 0.05}, last_egg_day: 15 June}
max_broods: 1
population: {adult_survival: 0.58, first_year_survival: 0.6, first_year_from: independence}
"""
    assert_same_bird(new, by_hand, here)


def test_a_wader_with_a_hay_cut_and_scenarios(new, here):
    new.fill({"Mean first egg": "20 April", "Spread of first eggs": "8"})
    new.fill({"Days from first egg to hatching": "33", "Days from hatching to fledging": "0"})
    new.fill({"Nest success": "0.45 0.05", "Young per successful nest": "3.4"})
    new.fill({"Most broods in a season": "1", "Through the season, re-nesting": "falls smoothly"})
    new.fill({"Day by which re-nesting has halved": "20 May"})
    new.fill({"Width of the fall in re-nesting": "5"})
    new.fill({"Days of waiting after a failure": "8"})
    new.fill({"Fewest days of building": "2", "Most days of building": "2"})
    new.fill({"Adult survival": "0.9 0.01", "First-year survival": "0.15"})
    assert "warning" in new.headline and "age at first breeding" in new.warnings
    new.fill({"Age at first breeding": "3", "Name of an event": "hay cut"})
    new.find("Add an event").click()
    assert new.marked("still needed") == {"Day", "Nests lost"}
    new.fill({"Day": "25 May", "Nests lost": "0.9"})
    new.add_scenario("late cut", "hay cut: day", "a new value", "1 July")
    new.add_scenario("fences 1.2", "nest success", "times", "1.2")
    new.find("SE", new.box("Nest success, times")).value = "0.05"
    new.add_scenario("fences 1.2", "adult survival", "plus", "0.02")
    by_hand = """
analysis: species
name: Bird
first_egg_day: {mean: 20 April, sd: 8}
build_days: 2
egg_days: 33
nestling_days: 0
wait_after_failure: 8
nest_success: {value: 0.45, se: 0.05}
brood: {young: 3.4}
renesting: {logistic: {midpoint: 20 May, width: 5}}
max_broods: 1
events: {hay cut: {day: 25 May, nests_lost: 0.9}}
population:
  adult_survival: {value: 0.9, se: 0.01}
  first_year_survival: 0.15
  first_breeding_age: 3
scenarios:
  late cut: {events: {hay cut: {day: 1 July}}}
  fences 1.2:
    nest_success: {times: {value: 1.2, se: 0.05}}
    population: {adult_survival: {plus: 0.02}}
"""
    assert_same_bird(new, by_hand, here)
    late = nestlib.analyse_species(here / "by_hand.yaml").scenarios["late cut"]
    assert f"Lambda: {late.season.growth:.3f}" in new.text(new.form.scenarios.widget)

    new.find("Nest success, times").value = "lots"
    assert new.marked("must be a number") == {"Nest success, times"}
    for entries in (new.form.scenarios, new.form.scenarios, new.form.events):
        new.find("Remove", entries.widget).click()
    assert not new.keys.keys() & {"events", "scenarios"} and "Lambda" in new.headline


@pytest.mark.parametrize(
    ("label", "text", "words"),
    [
        ("Nest success", "45", "45"),
        ("Nest success", "0,45", "has a comma"),
        ("Nest success", "{by_date", "must be a number"),
        ("Mean first egg", "31 Juin", "is not a day"),
        ("Most days of building", "1", "at least “fewest days of building”"),
        ("Re-nesting after a success", "2.5", "2.5"),
        ("Adult survival", "{mean: 0.5}", "must be a number"),
        ("Adult survival", "#", "must be a number"),
    ],
)
def test_a_mistake_is_beside_its_box_and_hides_lambda(songbird, label, text, words):
    box = songbird.find(label)
    right = box.value
    before = songbird.headline
    box.value = text
    assert words in songbird.text(songbird.box(label).children[0])
    assert box.value == text == Screen(songbird.form.file.path).find(label).value
    assert "Lambda" not in songbird.headline and label in songbird.headline
    box.value = right
    assert songbird.headline == before


def test_retyping_a_value_changes_only_that_value(songbird):
    for text in ("1", "", "1", "14"):
        songbird.find("Days from first egg to hatching").value = text
    for text in ("", "0", "0.", "0.4"):
        songbird.find("Nest success").value = text
        assert songbird.find("Nest success").value == text
    expected = SONGBIRD_BY_HAND.replace("15  #", "14  #").replace("0.35", "0.4")
    assert songbird.form.file.path.read_text(encoding="utf-8") == expected


@pytest.mark.parametrize(
    ("label", "part", "text"),
    [
        ("Mean first egg", "Mean first egg", "12 May"),
        ("Adult survival", "Adult survival", "0.605"),
        ("Adult survival", "SE", "0.010"),
    ],
)
def test_a_box_is_not_rewritten_while_she_types(here, label, part, text):
    with_logit = SONGBIRD_BY_HAND.replace("value: 0.55, se: 0.03", "logit: 0.2, se: 0.1")
    screen = Screen(write(here / "bird.yaml", with_logit))
    box = screen.find(part, screen.box(label))
    for end in range(1, len(text) + 1):
        box.value = text[:end]
        assert box.value == text[:end]
    assert "logit" in screen.keys["population"]["adult_survival"] and "Lambda" in screen.headline


def test_a_rival_way_replaces_nothing_until_she_types_in_it(songbird):
    songbird.fill({"Nest survival is given as": "daily survival"})
    assert songbird.find("Nest success").value == "0.35" and "until you replace" in songbird.text()
    songbird.fill({"Daily nest survival": "0.96"})
    assert songbird.keys["daily_survival"] == 0.96 and "nest_success" not in songbird.keys
    assert "until you replace" not in songbird.text()


def test_a_curve_for_each_fate_is_not_called_constant(here):
    curve = "{logistic: {midpoint: 155, width: 5, peak: 0.8}}"
    both = f"after_failure: {curve}, after_success: {curve}"
    screen = Screen(write(here / "bird.yaml", SONGBIRD_BY_HAND.replace("after_success: 0.5", both)))
    menu = screen.find("Through the season, re-nesting")
    above = list(screen.seen())[: list(screen.seen()).index(menu)]
    assert menu.value.startswith("is as given above")
    assert sum("logistic" in box.value for box in above if isinstance(box, widgets.Text)) == 2


def test_the_advice_under_a_report_names_the_boxes(songbird):
    folder = Path("runs/bird")
    songbird.form.file.copy_to(folder / "bird.yaml")
    remedy = ["Check ", ["days", None], ". Add an se to population.adult_survival."]
    results = {
        "provenance": {"files": {}, "versions": {"nestlib": nestlib.__version__}},
        "notices": [{"level": "warning", "text": "Nests were old.", "remedy": remedy}],
    }
    write(folder / "results.json", json.dumps(results))
    write(folder / "report.html", "A report")
    songbird.form.refresh()
    advice = songbird.text(songbird.form.report.about)
    assert "Check “days from first egg to hatching” and “days from hatching to fledging”" in advice
    assert "“adult survival”" in advice


def test_she_can_remove_a_curve(songbird):
    before = songbird.headline
    songbird.fill({"Through the season, re-nesting": "changes in steps"})
    songbird.fill({"Re-nesting, from each day of the year": "1 May: 0.9, 1 June: 0"})
    assert songbird.keys["renesting"]["steps"] == {"1 May": 0.9, "1 June": 0}
    assert songbird.headline != before
    songbird.fill({"Through the season, re-nesting": "is as given above, until the last day"})
    songbird.find("Remove them").click()
    assert songbird.headline == before


def test_a_guess_within_a_box_outlasts_other_changes(here):
    text = f"{SONGBIRD_BY_HAND}guessed: brood.young.se\n"
    screen = Screen(write(here / "bird.yaml", text))
    screen.fill({"Adult survival": "0.6"})
    assert screen.marked("is a guess") == {"Young per successful nest"}
    assert "rest on guesses" in screen.warnings


def test_the_headline_is_the_reports_stochastic_lambda(songbird):
    songbird.find("Year SD", songbird.box("Adult survival")).value = "0.15"
    result = nestlib.analyse_species(songbird.form.file.path)
    printed = re.search(r"stochastic lambda (\d\.\d+)", result.summary()[0][0])[1]
    assert f"Stochastic lambda: {printed}," in songbird.headline
    assert printed != f"{result.season.growth:.3f}"


def test_drawing_keeps_the_controls_and_the_open_folds(songbird):
    songbird.add_scenario("cages", "nest success", "plus", "0.1")
    songbird.unfold()
    before = list(songbird.seen())
    songbird.fill({"Adult survival": "0.6", "Nest success, plus": ""})
    songbird.fill({"Nest success, plus": "0.2"})
    assert list(songbird.seen()) == before


def test_the_sliders_and_the_boxes_show_the_same_file(songbird):
    songbird.form.sliders.selected_index = 0
    songbird.fill({"Adult survival": "0.6"})
    slider = songbird.find("Adult survival", songbird.form.sliders)
    assert slider.value == 0.6
    before = songbird.headline
    slider.value = 0.7
    assert songbird.headline == before
    songbird.find("Keep these values").click()
    assert songbird.find("Adult survival").value == "0.7" and songbird.headline != before


def test_it_follows_the_disk_and_shows_no_lambda_for_a_broken_file(songbird):
    path = songbird.form.file.path
    songbird.fill({"Adult survival": "0.6"})
    write(path, SONGBIRD_BY_HAND.replace("days: 11", "days: 12"))
    songbird.fill({"Adult survival": "0.61"})
    assert songbird.keys["nestling_days"] == 12 and "not saved" in songbird.text()
    assert songbird.find("Adult survival").value == "0.55"
    write(path, "analysis: species\nbrood: {")
    songbird.form.poll()
    assert "Lambda" not in songbird.text() and not songbird.boxes()


def test_what_no_box_can_express_is_shown_and_kept(here):
    example = EXAMPLES / "made_up_duck.yaml"
    screen = Screen(shutil.copy(example, here))
    assert screen.find("Clutch size").value.startswith("{by_date: {15 April: {value: 10.5")
    screen.fill({"Adult survival": "0.6"})
    expected = example.read_text(encoding="utf-8").replace("value: 0.58", "value: 0.6")
    assert screen.form.file.path.read_text(encoding="utf-8") == expected
    screen.unfold()
    screen.fill({"Age classes": "young: {share: 0.5, egg_days: 36}, old: {share: 0.5}"})
    assert screen.form.result.species.age_classes["young"].egg_days == 36


@pytest.mark.slow
def test_filling_in_or_confirming_a_guess_removes_it_from_the_list(here, command):
    command("new", "measured", "--from", ROOT / "params/records/made_up_nests.csv")
    screen = Screen(here / "measured.yaml")
    models = screen.keys["daily_survival"]
    assert "stage" in screen.find("Models of daily survival").value
    assert "rest on guesses" in screen.warnings
    assert {"Mean first egg", "Spread of first eggs"} < screen.marked("is a guess")
    screen.fill({"Mean first egg": "8 May", "Adult survival": "0.5", "First-year survival": "0.3"})
    assert "first_egg_day.sd" in screen.keys["guessed"]
    assert not {"first_egg_day", "population"} & set(screen.keys["guessed"])
    for label in screen.marked("is a guess"):
        screen.find("Confirm it", screen.box(label)).click()
    assert "guessed" not in screen.keys and "guesses" not in screen.warnings
    assert screen.keys["daily_survival"] == models
    text = screen.form.file.path.read_text(encoding="utf-8")
    assert "FILL IN if still listed under guessed" in text and "this is a guess" not in text


class Shelled(nestlib.Species):
    shell: Rate | None = declare("strength of the shell", default=None, unit="N", main=True)
    """The share of shells that hold."""


def test_a_new_key_needs_no_form_code(here, monkeypatch):
    monkeypatch.setitem(parameter_files.ANALYSES, "species", f"{__name__}.Shelled")
    monkeypatch.setattr("nestlib.parameters.values.Species", Shelled)
    screen = Screen(write(here / "bird.yaml", SONGBIRD_BY_HAND))
    screen.fill({"Strength of the shell": "0.8 0.1"})
    box = screen.box("Strength of the shell")
    assert "shells that hold" in screen.text(box) and box.children[0].children[1].value == "N"
    assert screen.form.result.species.shell == Rate(value=0.8, se=0.1)


def values_shown(screen):
    controls = [w for box in screen.boxes() for w in screen.seen(box.children[0])]
    typed = [w for w in controls if isinstance(w, widgets.Text | widgets.Dropdown) and w.value]
    return [(w.description, w.value) for w in typed]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_after_random_changes_the_form_its_file_and_a_fresh_analysis_agree(here, seed):
    rng = random.Random(seed)
    text = (EXAMPLES / "made_up_duck.yaml").read_text("utf-8") if seed % 2 else SONGBIRD_BY_HAND
    screen = Screen(write(here / "bird.yaml", text + "draws: 100\n"))
    path = screen.form.file.path
    solved = 0
    for step in range(20):
        screen.unfold()
        controls = [w for box in screen.boxes() for w in screen.seen(box.children[0])]
        texts = [w for w in controls if isinstance(w, widgets.Text)]
        filled = [w for w in texts if re.fullmatch(r"[\d.]+", w.value) and w.description != "Draws"]
        box = rng.choice(filled if rng.random() < 0.7 else texts)
        old = box.value
        if step % 5 == 4:
            screen.add_scenario(f"plan {step}", "adult survival", "times", "1.05")
        elif box in filled and rng.random() < 0.7:
            box.value = f"{float(old) * 0.9:.3g}" if "." in old else str(int(old) + 1)
        else:
            box.value = rng.choice(["", "0.03", "0.5", "2", "9 June", "many", "[1", "{a: 1}"])

        again = Screen(path)
        again.unfold()
        screen.unfold()
        assert values_shown(again) == values_shown(screen)
        try:
            fresh = nestlib.analyse_species(path)
        except InputError:
            assert "no result yet" in screen.headline and "no result yet" in again.headline
            box.value = old
            continue
        solved += 1
        assert again.headline == screen.headline
        assert f"ambda: {fresh.long_run_growth.estimate:.3f}," in screen.headline
        assert f": {fresh.season.fecundity.mean:.2f}." in screen.headline
    assert solved >= 5


def test_another_way_to_give_nest_survival_keeps_the_multiple_of_the_risk(songbird):
    songbird.unfold()
    songbird.fill({"Daily risk, as a multiple": "0.5", "Nest success": "0.36"})
    songbird.fill({"Nest survival is given as": "daily survival", "Daily nest survival": "0.96"})
    songbird.fill({"Nest survival is given as": "nest success", "Nest success": "0.4"})
    assert songbird.keys["daily_survival"] == {"risk_multiplier": 0.5}


def test_she_is_warned_if_lambda_may_leave_out_the_deaths_of_chicks(here):
    screen = Screen(write(here / "bird.yaml", LAPWING))
    young = screen.form.result.season.fecundity.mean
    # With first breeding at two, lambda ** 2 = adult * lambda + young / 2 * first-year * adult.
    right, wrong = (0.41 + (0.41**2 + n / 2 * 0.6 * 0.82) ** 0.5 for n in (young, young / 0.25))
    assert f"at independence: {young:.2f}. Lambda: {wrong:.3f}" in screen.headline
    assert f"lambda would be {right:.2f}, against {wrong:.2f} now" in screen.warnings
    assert screen.marked("Lambda does not use") == {"Start of first-year survival"}
    assert screen.find("Start of first-year survival").value == "fledging (assumed)"
    for start, growth in {"fledging": wrong, "independence": right}.items():
        screen.fill({"Start of first-year survival": start})
        assert f"Lambda: {growth:.3f}" in screen.headline and "flight" not in screen.warnings


def test_a_day_and_month_is_questioned_before_the_form_is_complete(new):
    new.fill({"Mean first egg": "5.4"})
    assert new.marked("Is 5.4 a day and a month?") == {"Mean first egg"}
    new.fill({"Mean first egg": "5 April"})
    assert not new.marked("a day and a month")


def test_the_pinned_line_only_counts_the_warnings_and_problems(here):
    path = write(here / "bird.yaml", f"{SONGBIRD_BY_HAND}remarks: [Wet year., Few nests.]\n")
    screen = Screen(path)
    count = len(screen.form.result.warnings())
    assert f"the {count} warnings below" in screen.headline and "Wet" not in screen.headline
    assert screen.warnings.count("Warning:") == count and "Wet year." in screen.warnings
    write(path, f"{SONGBIRD_BY_HAND}colour: red\n")
    screen.form.poll()
    assert "1 problem below" in screen.headline
    assert "colour" in screen.warnings and "Wet" not in screen.warnings


def test_keeping_a_sliders_value_settles_only_that_guess(here):
    screen = Screen(write(here / "bird.yaml", f"{LAPWING}guessed: [nest_success, renesting]\n"))
    screen.form.sliders.selected_index = 0
    for label in ("Nest success", "Re-nesting after a failure"):
        sliders = screen.seen(screen.form.sliders)
        next(w for w in sliders if getattr(w, "description", "").startswith(label)).value = 0.5
    screen.find("Keep these values").click()
    assert screen.keys["guessed"] == ["renesting.last_egg_day"]


def test_the_sliders_say_why_nest_success_is_lower_than_hers(here):
    screen = Screen(write(here / "bird.yaml", LAPWING))
    screen.form.sliders.selected_index = 0
    assert "Nest success is 0.45. " in screen.text(screen.form.sliders)
    write(here / "bird.yaml", LAPWING + "events: {cut: {day: 10 May, nests_lost: 0.6}}\n")
    screen.form.poll()
    assert "Nest success is 0.34 after events. " in screen.text(screen.form.sliders)


def test_the_boxes_in_front_have_real_words_and_say_when_0_will_do(new):
    for way in new.find("Through the season, re-nesting").options:
        new.fill({"Through the season, re-nesting": way})
        assert not [box for box in new.boxes() if ":" in box.children[0].children[0].description]
    assert new.marked("whole wait") == {"Fewest days of building"}
