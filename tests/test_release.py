"""What users saved or copied from release 0.1.0 still works."""

import doctest
import inspect
import json
import re
import shutil
import typing

import matplotlib.pyplot as plt
import pytest
from conftest import ROOT, run_cells
from test_notebooks import LIGHT

import nestlib
from nestlib.classroom.exercise import Feedback
from nestlib.commands import commands
from nestlib.schema import Block
from nestlib.workbook import book

RELEASE = ROOT / "tests" / "release_0_1"
INTERFACE = json.loads((RELEASE / "interface.json").read_bytes())
# Results that the release had wrong. In these records only eggs are abandoned, and it spread that
# risk over the whole nesting period.
CORRECTED = {
    "{'depredated': 0.48, 'abandoned': 0.072}": "{'depredated': 0.464, 'abandoned': 0.104}"
}


@pytest.fixture
def copy(here):
    shutil.copytree(RELEASE, here, dirs_exist_ok=True)
    return here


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


def run_notebook(copy, file, monkeypatch):
    """The results of a released notebook on a released parameter file, and its inputs."""
    monkeypatch.setattr(book.Book, "figure", lambda *_, **__: plt.close("all"))
    analysis = "species" if file.startswith("species/") else file
    (notebook,) = copy.glob(f"notebooks/*_{analysis}.ipynb")
    changes = {} if file == "survival" else LIGHT.get(file, {"draws": 100})
    variables, _ = run_cells(
        notebook,
        skip=[],
        parameter_file=f"params/{file}.yaml",
        changes=changes,
        output_folder=copy,
    )
    return json.loads((copy / "results.json").read_bytes()), variables["book"].inputs


@pytest.mark.parametrize("file", INTERFACE["results"])
def test_a_notebook_runs_its_parameter_file_and_writes_every_field(copy, file, monkeypatch):
    results, inputs = run_notebook(copy, file, monkeypatch)
    assert results["format"] == 1
    assert set(INTERFACE["results"][file]) - fields(results | {"parameters": None}) == set()
    assert set(INTERFACE["keys"][inputs.analysis]) - keys(type(inputs)) == set()


@pytest.mark.parametrize("words", INTERFACE["json"])
def test_a_command_prints_every_field(copy, command, words):
    assert set(INTERFACE["json"][words]) - fields(command(*words.split(), "--json")) == set()


def test_the_python_examples_give_what_they_gave(copy):
    page = (copy / "python.md").read_text(encoding="utf-8")
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    for wrong, right in CORRECTED.items():
        assert wrong in source
        source = source.replace(wrong, right)
    examples = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples) == (0, len(examples.examples))


@pytest.mark.parametrize("name", INTERFACE["answers"])
def test_an_exercise_copy_runs_and_keeps_its_answers(copy, name):
    (notebook,) = copy.glob(f"exercises/*_{name}.ipynb")
    checks = [shown for shown in run_cells(notebook)[1] if isinstance(shown, Feedback)]
    assert checks and all(check.right for check in checks)
    answers = [task.answer for task in nestlib.exercise(name, student=7).tasks]
    assert answers == [
        old if isinstance(old, str) else pytest.approx(old, rel=1e-5)
        for old in INTERFACE["answers"][name]
    ]


def test_every_option_and_argument_is_still_there():
    for name, options in INTERFACE["options"].items():
        assert set(options) <= {word for p in commands.commands[name].params for word in p.opts}
    for name, arguments in INTERFACE["arguments"].items():
        public = getattr(nestlib, name)
        now = getattr(public, "model_fields", None) or inspect.signature(public).parameters
        assert [argument for argument in now if argument in arguments] == arguments, name


def test_the_released_donovan_notebook_scores_the_claims_that_came_later(copy, monkeypatch):
    monkeypatch.setattr(book.Book, "figure", lambda *_: plt.close("all"))
    notebook = copy / "notebooks/03_donovan_2008.ipynb"
    variables, _ = run_cells(notebook, parameter_file="params/donovan_2008.yaml")
    assert variables["book"].verdict().endswith("17 reproduced and 8 not reproduced.")


@pytest.mark.parametrize("name", INTERFACE["answers"])
def test_each_name_keeps_its_answers(name):
    for student, old in enumerate(json.loads((RELEASE / "answers.json").read_bytes())[name]):
        work = nestlib.exercise(name, student)
        assert [task.answer for task in work.tasks] == [
            answer if isinstance(answer, str) else pytest.approx(answer, rel=1e-5) for answer in old
        ]
