"""What users saved or copied from a release still works, and gives what it gave.

A release's folder holds only what differs from the releases before it. So a notebook or lab that
did not change is run once, and so is a command whose values several releases hold.
"""

import doctest
import functools
import inspect
import json
import operator
import re
import shutil
import typing
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml
from conftest import CASES, ROOT, run_cells
from test_notebooks import LIGHT

import nestlib
from nestlib.classroom.exercise import Feedback
from nestlib.commands import commands
from nestlib.schema import Block
from nestlib.workbook import book

RELEASES = ["0.1", "0.2", "0.3"]
CORRECTED_EXAMPLES = {
    # In these records only eggs are abandoned, and release 0.1 spread that risk over the whole
    # nesting period. A hint and the fit test have also been put in plainer words.
    "0.1": {
        "{'depredated': 0.48, 'abandoned': 0.072}": "{'depredated': 0.464, 'abandoned': 0.104}",
        "by nests. Divide the losses by nest-days": "by the number of nests. Divide the losses by"
        " the number of nest-days",
        "Older nests fare better": "The fit test finds that the youngest nests survive worse than"
        " the best model predicts",
        ": nests differ in risk, or grow safer.": ". Nests may differ in risk, or the model may"
        " need stage or a curve in age.",
    },
}
# The effect of date was averaged with models that lack it. `test_one_answer` checks that curve
# against the model that has it.
FLATTENED = "habitat*Time --at habitat=edge --bootstrap 0.nest_success.by_first_egg"
# A part of the path of each value that a release's commands had wrong.
CORRECTED_VALUES = {
    # It took a cause's share of the losses as independent of nest success, which is wrong when
    # stages differ in their causes. `test_survival_formulas` checks this error by simulation.
    "0.2": ("causes.depredated.overall_se", "causes.abandoned.overall_se", FLATTENED),
    # It measured a brood table's period, and then gave no nest success for want of one.
    "0.3": (
        "brood_table.csv --bootstrap 0.nest_success",
        FLATTENED,
    ),
}
# These come from a search that stops near the top, and not exactly on it.
SEARCHED = 2e-3


def folder_of(release):
    return ROOT / "tests" / f"release_{release.replace('.', '_')}"


def up_to(release):
    return RELEASES[: RELEASES.index(release) + 1]


@functools.cache
def pinned(release, section):
    """A section of the release's `interface.json` or `values.json`, which may lack it."""
    # Release 0.1's interface has the answers of one student, and its `answers.json` those of 25.
    for name in ("interface.json", "values.json"):
        path = folder_of(release) / name
        sections = json.loads(path.read_bytes()) if path.exists() else {}
        if section in sections:
            return sections[section]
    return {}


def entries(*sections):
    """Each release with the name of each entry that it has in those sections."""
    return [
        (release, name)
        for release in RELEASES
        for section in sections
        for name in pinned(release, section)
    ]


def install(release, folder):
    """Fill the folder with the files that a user of that release has."""
    for layer in up_to(release):
        shutil.copytree(folder_of(layer), folder, dirs_exist_ok=True)
    shutil.copytree(CASES, folder / "cases")


def differences(now, then, path="", rel=1e-5):
    """Each released value that is missing or has moved. New fields and sentences are allowed."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, old in then.items():
            searched = key in ("two_risks", "random") or "|" in key
            yield from differences(
                now.get(key, "missing"), old, f"{path}.{key}", SEARCHED if searched else rel
            )
    elif path.endswith((".notes", ".warnings")) and isinstance(now, list):
        yield from ((path, text) for text in now if not isinstance(text, str))
    elif path.endswith(".notices") and isinstance(now, list):
        yield from ((path, notice) for notice in now if {"code", "level", "text"} - set(notice))
    elif isinstance(then, list) and isinstance(now, list | tuple) and len(now) == len(then):
        for i, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{path}[{i}]", rel)
    elif now != (pytest.approx(then, rel=rel, abs=rel / 100) if isinstance(then, float) else then):
        yield path, now, then


def fields(value, path=""):
    """The dotted path of every field in some JSON."""
    if isinstance(value, list):
        return {field for item in value for field in fields(item, path)}
    inner = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(fields(item, f"{path}.{key}") for key, item in inner))


def keys(kind, path="", seen=()):
    """The dotted path of every key that a block of a parameter file accepts."""
    if not (isinstance(kind, type) and issubclass(kind, Block)):
        return set().union(*(keys(inner, path, seen) for inner in typing.get_args(kind)))
    if kind in seen or (path and kind is nestlib.Species):
        return set()
    return set().union(
        *(
            {path + name} | keys(field.annotation, f"{path}{name}.", (*seen, kind))
            for name, field in kind.model_fields.items()
            if not field.exclude
        )
    )


def run_notebook(folder, file, changes, monkeypatch):
    """The results of a released notebook on a released parameter file, and its inputs."""

    def figure(self, name, *_, **__):  # Saving the pictures would take most of the time.
        (folder / f"{name}.png").touch()
        plt.close("all")

    monkeypatch.setattr(book.Book, "figure", figure)
    analysis = "species" if file.startswith("species/") else file
    (notebook,) = folder.glob(f"notebooks/*_{analysis}.ipynb")
    variables, _ = run_cells(
        notebook,
        skip=[],
        parameter_file=f"params/{file}.yaml",
        changes=changes,
        output_folder=folder,
    )
    return json.loads((folder / "results.json").read_bytes()), variables["book"].inputs


def test_a_value_that_moves_or_goes_is_noticed():
    then = {"a": {"b": 0.5, "c": [1, None]}, "notes": []}
    assert not list(differences({"a": {"b": 0.5, "c": [1, None], "d": 2}, "notes": ["x"]}, then))
    assert len(list(differences({"a": {"b": 0.5001, "c": [1]}}, then))) == 3
    assert list(differences({"notices": [{"code": "trend"}]}, {"notices": []}))


@pytest.mark.slow
@pytest.mark.parametrize("release, file", entries("results", "notebooks"))
def test_a_notebook_gives_its_fields_values_and_files(here, release, file, monkeypatch):
    install(release, here)
    if file in pinned(release, "notebooks"):
        changes = pinned(release, "notebooks")[file]["changes"]
    else:
        changes = {} if file == "survival" else LIGHT.get(file, {"draws": 100})
    results, inputs = run_notebook(here, file, changes, monkeypatch)
    assert results["format"] == 1
    written = fields(results | {"parameters": None})
    assert set(pinned(release, "results").get(file, ())) - written == set()
    for earlier in up_to(release):
        if then := pinned(earlier, "notebooks").get(file):
            assert list(differences(results["values"], then["values"])) == []
            assert set(then["files"]) - {path.stem for path in here.glob("*.*")} == set()
    accepted = keys(type(inputs))
    for any_release in RELEASES:
        assert set(pinned(any_release, "keys").get(inputs.analysis, ())) - accepted == set()


@pytest.mark.slow
def test_the_released_donovan_notebook_scores_the_claims_that_came_later(here, monkeypatch):
    install("0.1", here)
    monkeypatch.setattr(book.Book, "figure", lambda *_: plt.close("all"))
    notebook = here / "notebooks/03_donovan_2008.ipynb"
    variables, _ = run_cells(notebook, parameter_file="params/donovan_2008.yaml")
    assert variables["book"].verdict().endswith("17 reproduced and 8 not reproduced.")


@pytest.mark.slow
@pytest.mark.parametrize("words", sorted({words for _, words in entries("json", "commands")}))
def test_a_command_gives_its_fields_and_values(here, command, words):
    install(RELEASES[-1], here)
    now = command(*words.split(), "--json")
    for release in RELEASES:
        assert set(pinned(release, "json").get(words, ())) - fields(now) == set()
        then = pinned(release, "commands").get(words, {})
        corrected = CORRECTED_VALUES.get(release, ())
        moved = differences({words: now}, {words: then})
        assert [own for own in moved if not any(part in own[0] for part in corrected)] == []


@pytest.mark.slow
@pytest.mark.parametrize("release, table", entries("new"))
def test_a_table_of_nests_gives_its_species_file_and_season(here, command, release, table):
    install(release, here)
    command("new", "bird", "--from", table)
    written = yaml.safe_load((here / "bird.yaml").read_bytes())
    now = {
        "keys": json.loads(json.dumps(written)),  # JSON's keys are all text.
        "season": command("season", "bird.yaml", "--set", "draws=100", "--json"),
    }
    assert list(differences(now, pinned(release, "new")[table], rel=SEARCHED)) == []


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_the_python_examples_give_what_they_gave(here, release):
    install(release, here)
    page = (here / "python.md").read_text(encoding="utf-8")
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    for wrong, right in CORRECTED_EXAMPLES.get(release, {}).items():
        assert wrong in source
        source = source.replace(wrong, right)
    examples = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples) == (0, len(examples.examples))


LABS = [
    (release, path.name)
    for release in RELEASES
    for path in sorted(folder_of(release).glob("exercises/*.ipynb"))
]


@pytest.mark.slow
@pytest.mark.parametrize("release, lab", LABS)
def test_a_solved_lab_runs_and_is_marked_right(here, release, lab):
    install(release, here)
    _, results = run_cells(here / "exercises" / lab)
    plt.close("all")
    checks = [shown for shown in results if isinstance(shown, Feedback)]
    assert checks and all(check.right for check in checks)


@pytest.mark.slow
@pytest.mark.parametrize("release, name", entries("answers"))
def test_each_name_keeps_its_answers(release, name):
    if release == "0.1":
        then = json.loads((folder_of(release) / "answers.json").read_bytes())[name]
    else:
        then = pinned(release, "answers")[name]
    labs = [nestlib.exercise(name, student, lab=release != "0.1") for student in range(25)]
    answers = [[task.answer for task in lab.tasks] for lab in labs]
    assert list(differences(answers, then)) == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_option_and_argument_is_still_there(release):
    for name, options in pinned(release, "options").items():
        assert set(options) <= {word for p in commands.commands[name].params for word in p.opts}
    for name, arguments in pinned(release, "arguments").items():
        public = operator.attrgetter(name)(nestlib)
        now = getattr(public, "model_fields", None) or inspect.signature(public).parameters
        assert [argument for argument in now if argument in arguments] == arguments, name


def test_every_notice_code_is_still_documented_and_in_the_source():
    codes = {code for _, code in entries("codes")}
    manual = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    first_column = " ".join(re.findall(r"^\| (`.*?) \|", manual, re.MULTILINE))
    modules = Path(nestlib.__file__).parent.rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in modules)
    assert codes
    assert {code for code in codes if f"`{code}`" not in first_column} == set()
    assert {code for code in codes if f'"{code}"' not in source} == set()
