"""A notebook's inputs, from papermill's command line and from its own first cell."""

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


def papermill(notebook, *words):
    command = [sys.executable, "-m", "papermill", notebook, "out.ipynb", *words]
    command += ["-p", "output_folder", "new/folder"]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def results(folder):
    return json.loads((folder / "new/folder/results.json").read_bytes())


def test_a_whole_notebook_computes_with_the_value_given_and_claims_nothing(here):
    done = papermill(GREEN, "-p", "nest_days", "28", "-y", "simulation: {studies: 100}")
    assert done.returncode == 0, done.stderr
    assert results(here)["values"]["green.true_success.100"] == approx((0.8**28 + 0.98**28) / 2)
    shown = (here / "out.ipynb").read_text(encoding="utf-8")
    assert "makes no claim" in shown and "20 reproduced" not in shown


def test_a_file_given_with_f_finds_the_files_beside_it_and_inherits_nothing(here):
    (here / "study").mkdir()
    shutil.copy(CASES / "visits.csv", here / "study/nests.csv")
    write(here / "nests.csv", "not these")
    write(here / "study/mine.yaml", {"analysis": "survival", "records": "nests.csv", "days": 20})
    notebook = opening(ROOT / "notebooks/05_survival.ipynb", here)
    done = papermill(notebook, "-f", "study/mine.yaml", "-p", "days", "24")
    assert done.returncode == 0, done.stderr
    assert results(here)["parameters"] == {
        "analysis": "survival",
        "records": "nests.csv",
        "days": 24,
    }
    assert list(results(here)["provenance"]["files"]) == ["mine.yaml", "nests.csv"]


def test_a_misspelt_name_stops_papermill(here):
    done = papermill(opening(GREEN, here), "-p", "nest_dayz", "28")
    assert done.returncode and "Did you mean nest_days?" in done.stderr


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


@pytest.mark.parametrize("number", range(8))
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
