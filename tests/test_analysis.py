"""One result behind every front end, whose notices are data."""

import ast
import copy
import html
import json
import pickle
import re

import pandas as pd
import pytest
from conftest import CASES, REDSTART, ROOT, STUDIES, redstart_keys, run_cells, write
from noticing import codes
from pytest import approx

import nestlib
from nestlib.commands.options import as_flag
from nestlib.forms.records_form import RecordsForm
from nestlib.notices import Option, warning
from nestlib.workbook import book

SITES, NESTS = STUDIES / "twenty_sites.csv", ROOT / "params/records/made_up_nests.csv"
SOURCES = sorted((ROOT / "nestlib").rglob("*.py"))
FLAG = re.compile(r"(?<![\w-])--[a-z]")


def form_for(here, records, **keys):
    keys = {"analysis": "survival", "records": str(records), **keys}
    form = RecordsForm(write(here / "form.yaml", keys))
    form.widget()
    return html.unescape(form.says.value)


@pytest.mark.slow
def test_every_front_end_warns_that_the_sites_differ(here, command, capsys, monkeypatch):
    result = nestlib.analyse_nests(SITES, model="cover", bootstrap=0)
    (notice,) = (notice for notice in result.notices if notice.code == "groups-differ")
    assert notice.level == "warning" and "(1|site)" in notice.remedy
    assert (
        repr(result).startswith(f"Warning: {notice.text}")
        and html.escape(notice.text) in result._repr_html_()
    )

    models = nestlib.fit_survival(SITES, "cover")
    assert models.notices == result.notices
    assert notice.text in repr(models) and html.escape(notice.text) in models._repr_html_()
    printed = command("survival", SITES, "--model", "cover", "--bootstrap", 0, "--json")
    assert notice.to_dict() in printed["notices"]
    monkeypatch.setattr("webbrowser.open", lambda _: None)
    keys = {"analysis": "survival", "records": str(SITES), "model": "cover", "bootstrap": 0}
    form = RecordsForm(write(here / "form.yaml", keys))
    form.widget()
    assert notice in html.unescape(form.report.press().read_text(encoding="utf-8"))

    shown = []
    monkeypatch.setattr(book.Book, "figure", lambda *_: None)
    monkeypatch.setattr(book.Book, "warn", lambda _, warnings: shown.extend(warnings))
    notebook = ROOT / "notebooks/05_survival.ipynb"
    run_cells(notebook, parameter_file="form.yaml", changes={"bootstrap": 0})
    assert shown == result.warnings()


def test_a_model_that_uses_the_sites_gets_no_such_warning():
    assert "groups-differ" not in codes(nestlib.fit_survival(SITES, "cover + (1|site)").notices)


def test_python_gives_the_fields_that_the_commands_print(command):
    keys = {"days": 26, "model": ["1", "NestAge"], "by": "habitat", "bootstrap": 19}
    flags = "--days 26 --model 1 --model NestAge --by habitat --bootstrap 19".split()
    printed = command("survival", NESTS, *flags, "--json")
    for source in (NESTS, nestlib.read_nests(NESTS), nestlib.read_nests(NESTS, days=26)):
        fields = nestlib.analyse_nests(source, **keys).to_dict()
        assert "--first-age" in " ".join(printed["notes"]) and "first_age" in " ".join(
            fields["notes"]
        )
        assert json.loads(json.dumps(fields, allow_nan=False)) | {"notes": 0} == printed | {
            "notes": 0
        }
    table = nestlib.analyse_nests(pd.read_csv(NESTS, comment="#"), **keys)
    assert table.success.estimate == approx(printed["nest_success"]["estimate"])
    for source in (REDSTART, nestlib.load_species(REDSTART)):
        assert nestlib.analyse_species(source).to_dict() == command("season", REDSTART, "--json")


def test_options_that_come_too_late_are_refused():
    with pytest.raises(nestlib.InputError, match="failed: these records are already read"):
        nestlib.analyse_nests(nestlib.read_nests(NESTS), failed="abandoned")
    with pytest.raises(nestlib.InputError, match="days: these records are already read"):
        nestlib.analyse_nests(nestlib.read_nests(NESTS, days=26), days=20)
    with pytest.raises(nestlib.InputError, match="already loaded"):
        nestlib.analyse_species(nestlib.load_species(REDSTART), {"egg_days": 3})
    with pytest.raises(nestlib.InputError, match="Did you mean model"):
        nestlib.analyse_nests(NESTS, modle="1")


def test_each_front_end_words_a_remedy_in_its_own_terms(here, command):
    faulty = CASES / "summary_failure_without_interval.csv"
    species = write(here / "bird.yaml", redstart_keys(daily_survival={"records": str(faulty)}))
    survival = write(here / "nests.yaml", {"analysis": "survival", "records": str(faulty)})
    front_ends = {
        "use skip_invalid=True": lambda: nestlib.analyse_nests(faulty),
        "use --skip-invalid": lambda: command("survival", faulty),
        "use --skip-invalid ": lambda: command("new", "other", "--from", faulty),
        "use skip_invalid: true": lambda: (
            nestlib.Inputs("survival", {"parameter_file": survival}).open().analyse()
        ),
        "use daily_survival.skip_invalid: true": lambda: command("season", species),
    }
    for wanted, run in front_ends.items():
        with pytest.raises(nestlib.InputError, match=wanted):
            run()
    assert "use the box “Leave out rows that cannot be used”" in form_for(here, faulty)


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    sorted({*CASES.glob("*.csv"), *CASES.glob("habits/*.*")} - {CASES / "habits/expected.csv"}),
    ids=lambda p: p.name,
)
def test_no_flag_reaches_python_or_the_form_and_no_argument_the_command(file, here, command):
    def said(run):
        try:
            return str(run())
        except nestlib.InputError as error:
            return str(error)

    assert not FLAG.search(said(lambda: nestlib.analyse_nests(file, days=26, bootstrap=0).notices))
    assert not FLAG.search(form_for(here, file, days=26))
    printed = said(lambda: command("survival", file, "--days", 26, "--bootstrap", 0, "--json"))
    assert not re.search(r"\b(failed|dates|fledging|sheet|column|skip_invalid)=['{T]", printed)


def test_only_the_command_line_spells_a_flag():
    front_ends = ("commands", "workbook", "forms", "parameters")  # The last reads --set.
    for path in (p for p in SOURCES if p.relative_to(ROOT).parts[1] not in front_ends):
        tree = ast.parse(path.read_bytes())
        docs = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (n for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docs)
        assert not [n.value for n in texts if FLAG.search(str(n.value))], path


def test_a_notice_keeps_its_parts_when_it_is_reworded_or_copied():
    option = Option("column", {"nest": "site+nest"})
    notice = warning("a-code", "Names {repeat}.", "Use ", option, ".")
    assert notice == "Names {repeat}. Use column={'nest': 'site+nest'}."
    for twin in (notice, copy.deepcopy(notice), pickle.loads(pickle.dumps(notice))):
        flagged = twin.worded(as_flag)
        assert flagged.remedy == "Use --column nest=site+nest." and flagged.remedy.options == [
            option
        ]
        assert flagged.to_dict() == {
            "code": "a-code",
            "level": "warning",
            "text": "Names {repeat}.",
        }
    assert warning("a-code", "No remedy.").remedy is None


def test_a_species_warns_of_its_scenarios_and_of_observations_that_it_contradicts(here):
    assert "poor-fit" in codes(nestlib.analyse_species(REDSTART).notices)
    keys = redstart_keys(scenarios={"typo": {"daily_survival": 0.5}})
    (notice,) = nestlib.analyse_species(write(here / "bird.yaml", keys)).warnings()
    assert notice.code == "low-success" and notice.text.startswith("Scenario typo: ")


def test_a_scenario_that_changes_any_option_of_the_fit_gets_its_own_fit(here):
    log = pd.read_csv(NESTS, comment="#")
    young = (pd.to_datetime(log["date"]) - pd.to_datetime(log["first_egg"])).dt.days < 4
    log.loc[young & (log["stage"] == "egg"), "stage"] = "laying"
    log.drop(columns="first_egg").to_csv(here / "log.csv", index=False)

    def species(laying_days, **more):
        survival = {"records": "log.csv", "model": "stage", "laying_days": laying_days}
        return nestlib.load_species(
            write(here / "bird.yaml", redstart_keys(daily_survival=survival, **more))
        )

    changes = {"longer": {"laying_days": 8}, "safer": {"risk_multiplier": 0.5}}
    bird = species(2, scenarios={name: {"daily_survival": keys} for name, keys in changes.items()})
    short, long = (nestlib.mean_season(species(days)).fecundity for days in (2, 8))
    assert short != approx(long, rel=1e-3)
    assert nestlib.mean_season(bird.scenarios["longer"]).fecundity == approx(long)
    assert bird.scenarios["safer"].daily_survival.fitted is bird.daily_survival.fitted
