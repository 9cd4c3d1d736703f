"""A notebook's inputs, from papermill's command line and from its own first cell."""

import html
import json
import re
import shutil
import subprocess
import sys

import pytest
from conftest import CASES, ROOT, write
from pytest import approx

import nestlib
from nestlib import InputError

GREEN, PARAMS = ROOT / "notebooks/02_green_1977.ipynb", ROOT / "params"


def opening(notebook, folder, edit=("", "")):
    """A copy of a notebook that stops once its inputs are open."""
    book = json.loads(notebook.read_bytes())
    code = [cell for cell in book["cells"] if cell["cell_type"] == "code"]
    for cell in code:
        cell["source"] = "".join(cell["source"]).replace(*edit)
    last = next(i for i, cell in enumerate(code) if "inputs.open()" in cell["source"])
    code[last]["source"] = "book = inputs.open()\nbook.close()"
    return write(folder / notebook.name, json.dumps(book | {"cells": code[: last + 1]})).name


def papermill(notebook, *words, start="-m papermill"):
    command = [sys.executable, *start.split(), notebook, "out.ipynb", *words]
    command += ["-p", "output_folder", "new/folder"]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def results(folder):
    return json.loads((folder / "new/folder/results.json").read_bytes())


@pytest.mark.slow
def test_a_whole_notebook_computes_with_the_value_given_and_claims_nothing(here):
    done = papermill(GREEN, "-p", "nest_days", "28", "-y", "simulation: {studies: 100}")
    assert done.returncode == 0, done.stderr
    assert results(here)["values"]["green.true_success.100"] == approx((0.8**28 + 0.98**28) / 2)
    shown = (here / "out.ipynb").read_text(encoding="utf-8")
    assert "makes no claim" in shown and "20 reproduced" not in shown


def origin(folder):
    """The sentence that says where the inputs came from."""
    cells = json.loads((folder / "out.ipynb").read_bytes())["cells"]
    said = "".join(cells[-1]["outputs"][0]["data"]["text/markdown"])
    return html.unescape(re.sub("</?span>", "", said))


@pytest.fixture
def study(here):
    """Her own notebook and parameter file, in a folder that is not the current one."""
    for name in ("notebooks", "params"):
        (here / "study" / name).mkdir(parents=True)
    text = (PARAMS / "green_1977.yaml").read_text(encoding="utf-8")
    file = write(here / "study/params/green_1977.yaml", text.replace("days: 20", "days: 30"))
    return f"study/notebooks/{opening(GREEN, here / 'study/notebooks')}", file


def from_python(notebook, **options):
    script = f"import papermill; papermill.execute_notebook({notebook!r}, 'out.ipynb', **{options})"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@pytest.mark.slow
def test_a_notebook_whose_folder_is_unknown_does_not_use_the_shipped_file(here, study):
    notebook, file = study
    (here / "new").mkdir()
    for done in (from_python(notebook), papermill(notebook, "--cwd", "new")):
        assert done.returncode and "Give the full path of your parameter file" in done.stderr
    for options in ({"parameters": {"parameter_file": str(file)}}, {"cwd": "study/notebooks"}):
        done = from_python(notebook, **options)
        assert done.returncode == 0, done.stderr
        assert f"your file {file}." in origin(here)


@pytest.mark.slow
def test_her_file_and_the_shipped_one_can_be_told_apart(here, study):
    notebook, file = study
    assert papermill(notebook, start="-X utf8 -m papermill").returncode == 0
    assert f"your file {file}." in origin(here)
    file.unlink()
    assert papermill(notebook).returncode == 0
    assert "from params/green_1977.yaml, the example file that comes with" in origin(here)


@pytest.mark.slow
@pytest.mark.parametrize(
    "start, option",
    [
        ("-m papermill", "-f study/mine.yaml"),
        ("-m papermill", "-fstudy/mine.yaml"),
        ("-X utf8 -mpapermill", "--parameters_file=study/mine.yaml"),
    ],
)
def test_a_file_given_with_f_finds_the_files_beside_it_and_inherits_nothing(here, start, option):
    (here / "study").mkdir()
    shutil.copy(CASES / "visits.csv", here / "study/nests.csv")
    write(here / "nests.csv", "not these")
    write(here / "study/mine.yaml", {"analysis": "survival", "records": "nests.csv", "days": 20})
    notebook = opening(ROOT / "notebooks/05_survival.ipynb", here)
    done = papermill(notebook, *option.split(), "-p", "days", "24", start=start)
    assert done.returncode == 0, done.stderr
    assert results(here)["parameters"] == {
        "analysis": "survival",
        "records": "nests.csv",
        "days": 24,
    }
    assert list(results(here)["provenance"]["files"]) == ["mine.yaml", "nests.csv"]


@pytest.mark.slow
def test_a_misspelt_name_stops_papermill(here):
    done = papermill(opening(GREEN, here), "-p", "nest_dayz", "28")
    assert done.returncode and "Did you mean nest_days?" in done.stderr


@pytest.mark.slow
def test_a_misspelt_name_typed_in_the_cell_stops_the_run(here):
    done = papermill(opening(GREEN, here, ("nest_days = 20", "nestdays = 28")))
    assert done.returncode and "Did you mean nest_days?" in done.stderr


def opened(number, injected="", edit=("", "")):
    """The variables of a notebook, once papermill's cell has run and the inputs are open."""
    (notebook,) = ROOT.glob(f"notebooks/0{number}_*.ipynb")
    cells = json.loads(notebook.read_bytes())["cells"]
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    variables = {"nestlib": nestlib}
    exec("".join(cell["source"]).replace(*edit), variables)
    exec(injected, variables)
    return variables | {"book": variables["inputs"].open(quietly=True)}


@pytest.mark.parametrize("number", range(9))
def test_every_notebook_opens_from_any_folder_on_its_own_file(here, number):
    book = opened(number)["book"]
    assert book.file.written == book.file.read(book.file.path).written and not book.departures
    assert opened(number, "seed = 5")["book"].inputs.seed == 5
    with pytest.raises(InputError, match=r"no such input.+Did you mean seed"):
        opened(number, "sead = 5")


@pytest.mark.parametrize(
    "injected",
    ["incubation.days = 12", "incubation = {'days': 12}", "changes = {'incubation.days': 12}"],
)
def test_a_part_of_a_block_keeps_the_rest(injected):
    incubation = opened(1, injected)["incubation"]
    assert (incubation.days, incubation.exposure, incubation.lost) == (12, 878, 35)


def test_a_table_is_replaced_whole_unless_one_entry_is_named():
    assert opened(1, "incubation = {'losses': {'robbed': 30}}")["incubation"].lost == 30
    assert opened(1, "incubation.losses.destroyed = 30")["incubation"].lost == 46


def test_values_are_read_and_checked_as_set_does():
    assert opened(2, "young_nests = '[0, 50]'")["young_nests"] == [0, 50]
    with pytest.raises(InputError, match="young_risk: must be less than or equal to 1"):
        opened(2, "young_risk = 20")
    with pytest.raises(InputError, match=re.escape("incubation.dayz: unknown key")):
        opened(1, "incubation.dayz = 12")


def test_what_is_typed_overrules_the_file_and_what_is_left_does_not(here):
    (here / "params").mkdir()
    text = (PARAMS / "green_1977.yaml").read_text(encoding="utf-8")
    write(here / "params/green_1977.yaml", text.replace("nest_days: 20", "nest_days: 30"))
    typed = ("nest_days = 20", "nest_days = 25")
    assert opened(2)["nest_days"] == 30
    assert opened(2, edit=typed)["nest_days"] == 25
    assert opened(2, "nest_days = 20", typed)["nest_days"] == 20
    assert opened(2, "parameter_file = 'params/green_1977.yaml'", typed)["nest_days"] == 30


def test_her_own_records_inherit_nothing_from_the_example(here):
    shutil.copy(CASES / "visits.csv", here)
    inputs = opened(5, "records = 'visits.csv'")["book"].inputs
    assert (inputs.records, inputs.days, inputs.made_up) == ([here / "visits.csv"], None, False)
