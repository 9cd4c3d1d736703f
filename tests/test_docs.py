"""The manual's examples run, and its references match the code."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil

import pandas as pd
import pytest
from conftest import ROOT, write

import nestlib
from nestlib import limits
from nestlib.commands import commands
from nestlib.options import HOLDS
from nestlib.parameters.file import ANALYSES
from nestlib.records.layouts import LAYOUTS

REFERENCE = runpy.run_path(str(ROOT / "tools/write_reference.py"))


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)


def section(name, heading):
    return page(name).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def first_column(text):
    return set(re.findall(r"`(.*?)`", " ".join(re.findall(r"^\|(.*?)\|", text, re.MULTILINE))))


@pytest.mark.slow
def test_the_walk_through_gives_what_it_says(here, command):
    command("init", ".")
    for kind, text in blocks("species"):
        if kind == "console":
            printed = " ".join(command(*shlex.split(text)[1:]).split())
        elif kind == "yaml" and text.startswith("scenarios:"):
            species = (here / "my_bird.yaml").read_text(encoding="utf-8")
            write(here / "my_bird.yaml", species.partition("scenarios:")[0] + text)
        elif kind == "yaml":
            assert (here / "my_bird.yaml").exists()
            write(here / "my_bird.yaml", text)
        else:
            for line in text.splitlines():
                assert " ".join(line.split()) in printed
    assert "raises 3.53" in (here / "runs/my_bird/report.html").read_text(encoding="utf-8")


def test_the_python_examples_run_and_cover_the_api(here):
    shutil.copytree(ROOT / "params", here / "params")
    source = "\n".join(text for _, text in blocks("python"))
    examples = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed
    assert [
        name for name in nestlib.__all__ if not re.search(rf"[.`]{name}\b", page("python"))
    ] == []


def test_the_layouts_shown_hold_the_same_nests(here):
    asked, *tables = (text for kind, text in blocks("records") if kind == "csv")
    options = {  # By each table's last title.
        "chicks": {"failed": "empty"},
        "d12": {"column": {"history": "d1:d12"}},
        "status_3": {"layout": "wide"},
        "depredated": {"exposure": 10},
        "young": {"layout": "broods", "days": {"egg": 6, "nestling": 4}},
    }
    read = [
        nestlib.read_nests(
            write(here / "nests.csv", text), **options.get(text.split()[0].split(",")[-1], {})
        )
        for text in tables
    ]
    assert {records.layout for records in read} == set(LAYOUTS)
    assert {(records.nests, records.failures, records.exposure) for records in read} == {
        (2, 1, 16),
        (2, 1, 15),  # With no day of failure, A counts for half of the 10 days.
    }
    assert set(re.findall(r"\[`(\w+)`\]", section("records", "What does one row hold?"))) == set(
        LAYOUTS
    )
    assert first_column(section("records", "Columns")) == set(HOLDS)
    with pytest.raises(nestlib.InputError) as question:
        nestlib.read_nests(write(here / "nests.csv", asked), layout="summary")
    assert dict(blocks("records"))["text"] in str(question.value)


@pytest.mark.parametrize("path", REFERENCE["PAGES"], ids=lambda path: path.stem)
def test_the_tables_of_keys_and_flags_are_current(path):
    text = path.read_text(encoding="utf-8")
    assert REFERENCE["rewritten"](text) == text, "Run tools/write_reference.py."


@pytest.mark.parametrize("subject", [*ANALYSES, *REFERENCE["SHARED"]])
def test_the_reference_explains_every_key(subject):
    for key in REFERENCE["listed_keys"](subject):
        assert key.paragraphs[0], f"{key.dotted} needs a docstring."
        assert f"| `{key.dotted}` |" in page("parameters")


@pytest.mark.parametrize("name", commands.commands)
def test_the_reference_has_every_option(name):
    shown = (p for p in commands.commands[name].params if not getattr(p, "hidden", False))
    options = {word for p in shown for word in p.opts if word[0] == "-"}
    assert set(re.findall(r"--[a-z-]{2,}(?<!-)", section("commands", name))) == options


def test_the_stated_limits_and_verdicts_are_current():
    stated = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", page("limits"))
    assert {name: int(n.replace(",", "")) for n, name in stated} == {
        name: value for name, value in vars(limits).items() if name.isupper()
    }
    verdicts = re.findall(r"\| `([a-z ]+)` \| ([1-9]\d*) \|", page("papers"))
    scored = pd.read_csv(ROOT / "figures/scorecard.csv")["verdict"].value_counts()
    assert {verdict: int(n) for verdict, n in verdicts} == scored.to_dict()


@pytest.mark.parametrize(
    "path",
    [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))],
    ids=lambda p: p.stem,
)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8"))
    pictures = re.findall(r'<img src="(.*?)"()', path.read_text(encoding="utf-8"))
    for file, anchor in links + pictures:
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", nestlib.__all__)
def test_each_public_name_has_its_parameters_and_an_example(name):
    public = getattr(nestlib, name)
    assert ">>> " in public.__doc__
    if name != "plots":
        listed = public.__doc__.partition("Parameters\n")[2].partition("Examples\n")[0]
        wanted = inspect.signature(public).parameters if inspect.isfunction(public) else []
        assert listed and all(re.search(rf"\b{argument}\b", listed) for argument in wanted)


def test_the_readmes_first_screen_is_what_the_example_gives():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.search(r"```csv\n(.*?)```", readme, re.DOTALL)[1].splitlines()
    assert set(rows) <= set(
        (ROOT / "params/records/made_up_nests.csv").read_text("utf-8").splitlines()
    )
    shown = (ROOT / "notebooks/05_survival.ipynb").read_text(
        encoding="utf-8"
    )  # nbval keeps it true.
    for line in re.findall(r"^> \*\*.(.*?\))", readme, re.MULTILINE):
        assert line in shown
