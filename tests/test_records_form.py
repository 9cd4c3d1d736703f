"""Notebook 5's form is a view of a parameter file. None of these tests needs a browser."""

import html
import random
import re
from pathlib import Path

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import CASES, ROOT, write

import nestlib
from nestlib.analysis.fitting import analyse
from nestlib.forms import model_ticks, row_ticks
from nestlib.forms.reading_form import as_control
from nestlib.forms.records_form import RecordsForm
from nestlib.notices import Option
from nestlib.options import Survival
from nestlib.parameters.file import ParameterFile

EXAMPLE = ROOT / "params/survival.yaml"
NESTS = ROOT / "params/records/made_up_nests.csv"
pytestmark = pytest.mark.usefixtures("here")


def study(number=120):
    """Made-up nests. `eaten` is a word that nestlib must ask about, and some lack a female."""
    rng = np.random.default_rng(5)
    lasted = np.minimum(rng.geometric(0.03, number), 27)
    found = rng.integers(110, 160, number)
    return pd.DataFrame(
        {
            "nest": [f"K{i}" for i in range(number)],
            "year": rng.choice([2020, 2021, 2022, 2023], number),
            "site": rng.choice(["east", "north", "west"], number),
            "cover": rng.choice(["open", "shrub", None], number, p=[0.45, 0.45, 0.1]),
            "height": rng.uniform(0, 3, number).round(2),
            "found_date": found,
            "end_date": found + np.minimum(lasted, 26),
            "fate": np.where(lasted < 27, rng.choice(["eaten", "failed"], number), "fledged"),
        }
    )


def as_csv(table):
    return table.to_csv(index=False).encode()


def opened(path=EXAMPLE):
    form = RecordsForm(path)
    form.widget()
    return form


def form_on(records, **keys):
    keys = {"analysis": "survival", "records": str(records), **keys}
    return opened(write(Path("mine.yaml"), keys))


def answered(table=None):
    form = opened()
    form.upload("nests.csv", as_csv(study() if table is None else table))
    form.controls["“eaten”"].value = "failed"
    return form


def saved(form):
    return yaml.safe_load(form.file.path.read_text(encoding="utf-8"))


def fresh(form):
    return analyse(ParameterFile.read(form.file.path, {"bootstrap": 0}).check())


def text(widget):
    return html.unescape(re.sub("<.*?>", "", widget.value))


def failures(table):
    return (table["fate"] != "fledged").sum()


def test_an_upload_starts_a_file_and_the_same_records_give_her_answers_again(here):
    form = answered()
    form.controls["days"].value = "26"
    assert form.file.path == (here / "my_analyses/nests.yaml").resolve()
    assert "\ndays: 26\n" in form.file.path.read_text(encoding="utf-8")
    assert saved(form) == {
        "analysis": "survival",
        "name": "nests",
        "records": "../my_records/nests.csv",
        "failed": ["eaten"],
        "days": 26,
    }
    for path in ("my_records/nests.csv", f'"{form.file.path}"'):
        later = form_on(NESTS)
        later.controls["records"].value = path
        assert later.file.path == form.file.path and later.controls["“eaten”"].value == "failed"
    later.controls["start again"].click()
    assert later.controls["“eaten”"].value is None and saved(form)["days"] == 26


def test_a_corrected_upload_keeps_her_answers_and_the_earlier_records():
    table = study()
    form = answered(table.drop(columns="height"))
    form.upload_nests("heights.csv", as_csv(table[["nest", "height"]]))
    form.controls["name"].value = "Wrens"
    form.controls["covariate height"].value = True
    before = saved(form)
    first = Path("my_records/nests.csv").read_bytes()

    form = form_on(NESTS)
    form.upload(
        "nests.csv",
        as_csv(table.drop(columns="height").assign(fate=table["fate"][::-1].array)[:-1]),
    )
    assert saved(form) == before | {"records": "../my_records/version_2/nests.csv"}
    assert Path("my_records/nests.csv").read_bytes() == first
    assert form.preview.study.nests == len(table) - 1
    assert form.controls["records"].options == ("my_records/version_2/nests.csv",)

    assert "heights.csv" in form.controls["nests"].value
    form.controls["remove nests"].click()
    assert "nests" not in saved(form) and "height in the models" in text(form.status)
    assert not form.not_ready()


@pytest.mark.slow
def test_answers_that_no_longer_apply_are_asked_again():
    table = study().rename(columns={"end_date": "over"})
    form = opened()
    form.upload("nests.csv", as_csv(table))
    for name, value in {"layout": "end", "end": "over", "“eaten”": "failed", "by": "site"}.items():
        form.controls[name].value = value
    for name in ("covariate height", "covariate site", "site is west", "year is 2020"):
        form.controls[name].value = not form.controls[name].value
    form.controls["label height"].value = "Height (m)"

    table = table.rename(columns={"over": "zz", "height": "tall"}).replace({"west": "far"})
    form.upload("nests.csv", as_csv(table))
    assert form.controls["end"].value is None and "the column over as end" in text(form.status)
    form.controls["end"].value = "zz"
    assert form.controls["“eaten”"].value == "failed"
    form.upload("nests.csv", as_csv(table.replace({"eaten": "munched"})))
    assert form.controls["“munched”"].value is None and "failed" not in saved(form)
    form.controls["“munched”"].value = "failed"
    keys = saved(form)
    assert (keys["model"], keys["where"], keys["by"]) == (["1", "site"], "year != 2020", "site")
    assert fresh(form).records.failures == failures(table[table["year"] != 2020])


def test_another_kind_of_table_under_the_same_name_gets_no_answers():
    form = answered()
    form.upload("nests.csv", (CASES / "visits.csv").read_bytes())
    assert form.file.path.name == "nests_2.yaml" and "failed" not in saved(form)


def test_a_proposal_is_not_her_answer_until_she_accepts_it():
    table = pd.read_csv(NESTS, comment="#").rename(columns={"date": "date of the check"})
    table.to_csv("nests.csv", index=False)
    form = form_on("nests.csv")
    form.controls["layout"].value = "visits"
    form = opened(form.file.path)
    assert form.controls["date"].value == "date of the check"
    assert "(proposal)" in form.controls["date"].description
    assert "(proposal)" not in form.controls["layout"].description
    assert "column" not in saved(form) and form.report.button.disabled
    form.controls["accept"].click()
    assert saved(form)["column"] == {"date": "date of the check"} and not form.not_ready()
    assert "(proposal)" not in form.controls["date"].description


def test_ticks_on_values_give_a_readable_condition():
    table = study()
    form = answered()
    form.controls["year is 2021"].value = False
    assert saved(form)["where"] == "year != 2021"
    form.controls["every site"].value = False
    assert form.not_ready()
    form.controls["site is north"].value = True
    form.controls["cover is (blank)"].value = False
    assert saved(form)["where"] == "year != 2021 and site == 'north' and notna(cover)"
    kept = table[(table["year"] != 2021) & (table["site"] == "north") & table["cover"].notna()]
    assert (form.preview.study.nests, form.preview.study.failures) == (len(kept), failures(kept))
    lost = f"{len(table) - len(kept)} nests, with {failures(table) - failures(kept)} of the"
    assert lost in text(form.uses)


@pytest.mark.parametrize("choice", range(1, 16))
def test_every_choice_of_values_selects_just_those_rows(choice):
    table = study().assign(site=lambda t: t["site"].where(t["cover"].notna()))
    values = ["east", "north", "west", None]
    kept = [value for place, value in enumerate(values) if choice >> place & 1]
    where = row_ticks.with_ticks("", "site", values, kept)
    assert row_ticks.ticks_in(where, "site", values) == kept
    expected = table["site"].fillna("").isin([value or "" for value in kept]).sum()
    assert nestlib.read_nests(table, failed="eaten", where=where or None).nests == expected


def test_what_no_control_can_say_is_shown_and_kept(here):
    table = study()
    table.to_csv("nests.csv", index=False)
    (here / "mine.yaml").write_text(
        "analysis: survival  # Mine\nrecords: nests.csv\nfailed: eaten\nseed: 7\nmade_up: no\n"
        "where: height > 1 or site == 'east'\nmodel: [Time + (1|year), 'I(height + 1)']\n",
        encoding="utf-8",
    )
    form = opened("mine.yaml")
    assert form.controls["covariate Time"].value and form.controls["random effect year"].value
    assert "seed: 7" in text(form.controls["other keys"])
    form.controls["covariate site"].value = True
    form.controls["year is 2020"].value = False
    keys = saved(form)
    assert keys["model"] == ["Time + (1|year)", "I(height + 1)", "Time + site + (1|year)"]
    assert keys["where"] == "(height > 1 or site == 'east') and year != 2020"
    assert keys["where"] == form.controls["where"].value and keys["seed"] == 7
    assert "made_up" in keys and "# Mine" in form.file.path.read_text(encoding="utf-8")
    form.controls["covariate site"].value = False
    assert saved(form)["model"] == ["Time + (1|year)", "I(height + 1)"]


def test_ticks_give_each_covariate_alone_and_all_together():
    models = ["1"]
    for term in ("a", "(1|site)", "b"):
        models = model_ticks.ticked(models, term)
    assert models == [f"{fixed} + (1|site)" for fixed in ("1", "a", "b", "a + b")]


def test_she_adds_and_removes_a_model_of_her_own():
    form = answered()
    form.controls["own model"].value = "hieght * site"
    form.controls["add model"].click()
    assert "Did you mean height?" in text(form.controls["model mistake"])
    assert "model" not in saved(form)
    form.controls["own model"].value = "height * site"
    form.controls["add model"].click()
    form.controls["remove model 0"].click()
    assert saved(form)["model"] == ["height * site"] and "label height" in form.controls


def test_a_covariate_that_drops_nests_says_so_at_once():
    table = study()
    blank = table[table["cover"].isna()]
    form = answered()
    form.controls["covariate cover"].value = True
    assert form.not_ready() and "Leave out rows that cannot be used" in text(form.uses)
    form.controls["skip_invalid"].value = True
    assert f"{len(blank)} nests, with {failures(blank)} of the {failures(table)}" in text(form.uses)
    assert f"{len(table) - len(blank)} nests" in text(form.says)
    form.controls["covariate height"].value = True
    assert "needs a value of cover that some rows lack" in text(form.uses)


def test_her_other_files_follow_a_correction_but_a_report_does_not():
    form = answered()
    form.upload_nests("more.csv", as_csv(study()[["nest"]].assign(depth=range(120))))
    tables = "records: ../my_records/nests.csv, nests: ../my_records/more.csv"
    files = {
        "my_species/bird.yaml": f"analysis: species  # Mine\ndaily_survival: {{{tables}}}\n",
        "my_analyses/second.yaml": "analysis: survival\nrecords: [../my_records/nests.csv]\n",
        "my_analyses/other.yaml": "analysis: survival\nrecords: ../elsewhere/nests.csv\n",
        "runs/old/old.yaml": "analysis: survival\nrecords: ../../my_records/nests.csv\n",
    }
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")
    form.upload("nests.csv", as_csv(study()[:-1]))
    said = text(form.status)
    assert "<b>nests.csv has replaced" in html.unescape(form.status.value)
    assert said.count("not measured again") == 1
    for name, content in files.items():
        follows = Path(name).stem in ("bird", "second")
        if follows:
            content = content.replace("nests.csv", "version_2/nests.csv")
        assert yaml.safe_load(Path(name).read_text(encoding="utf-8")) == yaml.safe_load(content)
        assert (f"{name} now reads the new nests.csv" in said) == follows

    form.upload_nests("more.csv", as_csv(study()[["nest"]].assign(depth=range(1, 121))))
    assert "version_2/more.csv" in Path("my_species/bird.yaml").read_text(encoding="utf-8")
    Path("runs/old/old.yaml").unlink()  # Or the earlier records would open that analysis.
    form.upload("nests.csv", as_csv(study()))
    bird = Path("my_species/bird.yaml").read_text(encoding="utf-8")
    assert "# Mine" in bird and "../my_records/nests.csv" in bird


def test_every_faulty_row_is_shown():
    table = study()
    table.loc[::9, "end_date"] = 100
    form = answered(table)
    for _ in range(2):
        rows = re.findall(r"<tr><td>(\d+)</td>", form.says.value)
        assert rows == [str(row + 2) for row in range(0, len(table), 9)]
        form.controls["skip_invalid"].value = True
    assert not form.not_ready()


def test_two_columns_fill_one_role():
    form = form_on(CASES / "shapes/two_end_dates.csv")
    form.controls["layout"].value = "end"
    form.controls["end"].value = "hatch_begin"
    form.controls["second end"].value = "last_observed"
    assert saved(form)["column"]["end"] == "hatch_begin+last_observed"
    assert fresh(form).constant.estimate == pytest.approx(0.96838, abs=1e-4)


def test_only_her_own_columns_are_offered():
    form = form_on(CASES / "shapes/boxes.csv", column={"box": "box"}, ended="empty", days=34)
    assert form.preview.offered == (["Time", "NestAge", "stage", "year"], ["box", "year"])
    shapes = CASES / "shapes"
    form = form_on(shapes / "visits_without_fates.csv", nests=str(shapes / "nests_with_fates.csv"))
    form.controls["layout"].value = "counts"
    form.controls["final_fate"].value = "fate"
    assert not form.not_ready() and "fate_at_the_end" in form.preview.study.variables
    assert not [name for name in form.controls if "at_the_end" in name]


def test_bad_text_in_days_gets_a_message_and_hides_nothing():
    form = answered()
    before = set(form.controls)
    form.controls["days"].value = "26 days"
    assert "whole days" in text(form.controls["days mistake"]) and form.report.button.disabled
    assert set(form.controls) == before
    form.controls["days"].value = "egg=15, nestling=11"
    assert saved(form)["days"] == {"egg": 15, "nestling": 11} and not form.not_ready()


def test_drawing_again_keeps_each_control_and_any_open_fold():
    form = answered()
    before = dict(form.controls)
    parts = form.body.children
    form.controls["rows"].selected_index = 1
    form.controls["site is east"].value = False
    assert form.body.children == parts and form.controls["rows"].selected_index == 1
    assert all(form.controls[name] is control for name, control in before.items())


def test_she_can_undo_a_choice_that_stops_the_reading(monkeypatch):
    form = answered()
    form.controls["where"].value = "colour == 'red'"
    assert "there is no column colour" in text(form.says) and "site is east" in form.controls
    form.controls["where"].value = ""
    with monkeypatch.context() as patch:
        patch.setattr("nestlib.forms.records_preview.apply_reading", lambda *_: {}["d10"])
        form.controls["stage"].value = "site"
        assert "cannot be read with these choices" in text(opened(form.file.path).says)
    form.controls["stage"].value = ""
    assert not form.not_ready()


def test_the_list_offers_only_tables_of_nests(command):
    command("init", ".")
    assert opened().controls["records"].options == ("params/records/made_up_nests.csv",)


def test_no_message_names_a_missing_value_or_a_saved_file():
    for name in Survival.model_fields:
        assert not re.search("None|saved", as_control(Option(name)))


def test_there_is_a_control_for_each_remedy():
    path = CASES / "evidence/failure_day_known_exactly.csv"
    form = form_on(path)
    box = form.controls["failed_day_before"]
    assert form.not_ready() and box.description in form.says.value
    box.value = True
    assert form.preview.study.failures == pd.read_csv(path)["Fate"].sum()

    form = form_on(CASES / "evidence/fixed_exposure.csv")
    form.controls["layout"].value = "fixed"
    assert form.not_ready()
    form.controls["exposure"].value = "14"
    assert set(form.preview.study.lengths) == {14}
    form.controls["layout"].value = "broods"
    assert "exposure" not in saved(form)


@pytest.mark.parametrize(
    "name, choices",
    [
        ("short_words.csv", {"layout": "summary"}),
        ("column_a_day.csv", {"layout": "history"}),
        ("counts_without_status.csv", {"“empty”": "failed"}),
        ("status_against_fate.csv", {"status": "status"}),
        ("sheet_with_other_header.xlsx", {"sheet": ("2021",)}),
        ("found_end_fate.csv", {"“hatched”": "unknown"}),
        ("whole_exposure.csv", {"layout": "intervals"}),
        ("many_faults.csv", {"skip_invalid": True}),
        ("../visits_day_or_month.csv", {"dates": "day-first"}),
    ],
)
def test_what_the_form_saves_reads_as_the_form_did(name, choices):
    form = form_on("none.csv")
    assert "no such file" in form.says.value
    form.choose(f'"{CASES / "habits" / name}"')
    for control, value in choices.items():
        form.controls[control].value = value
    form.controls["accept"].click()
    again = fresh(form).records
    assert again.summary in form.says.value and again.layout == choices.get("layout", again.layout)


@pytest.mark.slow
def test_a_species_file_has_her_models_and_labels():
    form = form_on(NESTS, days=26)
    form.controls["covariate height"].value = True
    form.controls["label height"].value = "Height (m)"
    form.controls["species"].click()
    assert "notebook 6" in text(form.species_reply)
    survival = nestlib.load_species("my_species/made_up_nests.yaml").daily_survival
    assert survival.model == saved(form)["model"] == ["stage", "stage + height"]
    assert "stage + Height (m)" in " ".join(survival.fitted.notices)


@pytest.mark.slow
def test_the_fitting_is_left_to_the_run_whose_advice_names_controls(monkeypatch):
    table = pd.read_csv(NESTS, comment="#")
    table.assign(status=table["status"].replace("abandoned", "unknown")).to_csv("nests.csv")
    monkeypatch.delattr("nestlib.survival.models.fit_model")  # The run has its own process.
    form = form_on("nests.csv", days=26, bootstrap=0)
    assert form.report.press().exists()
    assert "the choice “ended”" in form.report.about.value


def shown(form):
    values = {name: c.value for name, c in form.controls.items() if hasattr(c, "value")}
    return values, form.says.value, form.uses.value, form.not_ready()


def change_something(form, rng):
    texts = {
        "days": ["26", "26", "", "26 days"],
        "name": ["Wrens: 2020", "", "no", "12"],
        "where": ["", "height > 0.3", "height > 2 or year == 2021"],
    }
    kind = rng.choice(
        ["covariate", "covariate", "random", " is ", " is ", "other", "text", "model"]
    )
    controls = form.controls
    if kind == "text":
        name = rng.choice([*texts, *(name for name in controls if name.startswith("label "))])
        controls[name].value = rng.choice(texts.get(name, ["", "Mine (m)"]))
    elif kind == "model":
        controls["own model"].value = rng.choice(["height + I(height^2)", "Time * height"])
        name = rng.choice([name for name in controls if re.match("(add|remove) model", name)])
        controls[name].click()
        controls["own model"].value = controls["model mistake"].value = ""
    elif kind == "other":
        menu = controls[rng.choice(["by", "fledging", "“eaten”"])]
        menu.value = rng.choice([value for _, value in menu.options if value != "ended"])
    else:
        ticks = [n for n, c in controls.items() if kind in n and isinstance(c, widgets.Checkbox)]
        tick = controls[rng.choice([*ticks, "skip_invalid"])]
        tick.value = not tick.value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_after_any_changes_the_form_its_file_and_a_fresh_analysis_agree(seed):
    rng = random.Random(seed)
    form = answered()
    form.controls["skip_invalid"].value = True
    counts = set()
    for _ in range(16):
        change_something(form, rng)
        assert "not saved" not in form.status.value
        assert shown(opened(form.file.path)) == shown(form)
        if form.not_ready():
            with pytest.raises(nestlib.InputError):
                fresh(form)
        else:
            result = fresh(form)
            assert f"will use {result.records.summary}." in text(form.uses)
            assert list(result.formulas) == saved(form).get("model", [])
            counts.add(result.records.summary)
    assert len(counts) > 1
