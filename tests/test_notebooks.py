"""Every key reaches a notebook's results, and odd inputs leave its sentences true."""

import html
import json
import re
import shutil
import statistics
import subprocess
import sys

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from conftest import CASES, ROOT, run_cells

import nestlib
from nestlib.parameters.file import ParameterFile
from nestlib.workbook import book, prose, shipped
from nestlib.workbook.report import formula

EXPLORING = ("nestlib.explore(book)", "nestlib.explore(book, choose=True)")
SMALL_SWEEP = {
    "first_egg_mean": [144],
    "first_egg_sd": [9],
    "build_days": [4],
    "wait_after_failure": [8],
    "wait_after_success": [11],
}
LIGHT = {
    "mayfield_1961": {"simulation.studies": 100},
    "green_1977": {"simulation.studies": 100},
    "donovan_2008": {"success_step": 0.05, "max_broods": [1]},
    "white_2023": {"females": 100, "sweep": SMALL_SWEEP},
    "etterson_2011": {},
    "study_plan": {"studies": 100},
    "survival": {"bootstrap": 99, "model": ["stage + NestAge"]},
}
CHANGES = {
    "mayfield_1961": {
        "incubation.days": 12,
        "nestling.exposure": 600,
        "eggs.losses": 20,
        "hatching.hatched": 100,
        "simulation.latest_found": 3,
        "seed": 2,
    },
    "green_1977": {
        "nest_days": 28,
        "young_risk": 0.1,
        "adult_risk": 0,
        "adult_nests": 7,
        "young_nests": 50,
        "simulation.nests": 60,
        "seed": 2,
    },
    "donovan_2008": {
        "rules": "standard",
        "nest_success": 0.3,
        "young_per_success": 2.5,
        "max_broods": [2],
        "max_brood_size": 4,
        "success_range": [0.2, 0.8],
        "success_step": 0.025,
        "young_step": 1,
        "bin_width": 0.05,
        "young_patterns": [[1, 2, 1]],
        "method": "sample",
    },
    "white_2023": {
        "rules": "standard",
        "redstart.egg_days": 14,
        "yellowhammer.population.adult_survival": 0.6,
        "redstart_steps.high.steps": {1: 1, 150: 0},
        "yellowhammer_steps.low.steps.1": 0.3,
        "deterministic.attempts": 2,
        "sweep.build_days": [2, 9],
        "females": 200,
        "seed": 2,
    },
    "etterson_2011": {"species": "species/made_up_duck.yaml", "females": 500, "seed": 2},
    "study_plan": {
        "days": 30,
        "nest_success": 0.3,
        "nests": 80,
        "visit_gap": 5,
        "latest_found": 4,
        "wanted_power": 0.9,
        "wanted_se": 0.02,
        "studies": 200,
        "seed": 2,
    },
    "survival": {
        "model": "Time",
        "days": 20,
        "by": "stage",
        "bootstrap": 0,
        "seed": 3,  # 1 and 2 happen to give the same P.
        "where": "height > 2",
        "first_age": 3,
        "at": {"NestAge": 2},
    },
}


@pytest.fixture
def shown(monkeypatch, capsys):
    """Run a parameter file's notebook, and return its values and all the text that it shows."""

    def run(file, changes):
        texts = []

        def figure(self, name, axes, numbers, caption, **headings):
            texts.append(caption)
            if numbers is not None:
                texts.append(self._folded(name, numbers, headings))
            plt.close("all")

        monkeypatch.setattr(book.Book, "figure", figure)
        monkeypatch.setattr(
            prose, "display", lambda bundle: texts.append(next(iter(bundle.values())))
        )
        notebook = shipped.notebook_for(ParameterFile.read(file).analysis)
        variables, _ = run_cells(notebook, parameter_file=file, changes=changes, output_folder=None)
        text = "\n".join([*texts, capsys.readouterr().out])
        assert not re.search(r"\b(nan|inf|None)\b", text)
        return variables["book"].values, text

    return run


@pytest.mark.slow
@pytest.mark.parametrize("analysis", CHANGES)
def test_each_key_changes_the_results(shown, analysis):
    file = ROOT / "params" / f"{analysis}.yaml"

    def results(changes):
        values, text = shown(file, LIGHT[analysis] | changes)
        tables = re.findall("<table>.*?</table>", text, re.DOTALL)
        return values, [table for table in tables if "<th>Input</th><th>Value" not in table]

    before = results({})
    assert [
        key for key, value in CHANGES[analysis].items() if results({key: value}) == before
    ] == []


def test_other_inputs_give_their_own_numbers_and_claim_nothing(shown):
    values, text = shown(
        ROOT / "params/green_1977.yaml", {"nest_days": 28, "simulation.studies": 100}
    )
    assert values["green.true_success.100"] == pytest.approx((0.8**28 + 0.98**28) / 2)
    assert "over 28 days" in text and "makes no claim" in text
    assert not re.search(r"reproduced|66\.8|20 days", text)
    _, text = shown(
        ROOT / "params/green_1977.yaml", {"young_risk": 0.02, "simulation.studies": 100}
    )
    assert "do not seem to produce fewer" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    "file, changes, sentence",
    [
        (
            "mayfield_1961",
            {"incubation.losses": 0, "nestling": {"days": 0, "exposure": 1, "losses": 0}},
            "Nest success is 1.0*",
        ),
        (
            "green_1977",
            {"young_risk": 1, "adult_risk": 0, "nest_days": 1, "simulation.studies": 100},
            "do not seem",
        ),
        (
            "donovan_2008",
            {
                "max_attempts": 8,
                "method": "sample",
                "young_patterns": None,
                "max_broods": 2,
                "rules": "standard",
                "young_per_success": 2.7,
            },
            "weighted sample",
        ),
        (
            "donovan_2008",
            {"max_attempts": 1, "young_patterns": None, "max_broods": 1, "rules": "standard"},
            "- 0.80 young",
        ),
        (
            "survival",
            {"records": str(CASES / "summary_no_failures.csv"), "model": "1", "by": None},
            "No nest failed",
        ),
        (
            "survival",
            {
                "records": str(CASES / "intervals_fate_1_failed.csv"),
                "model": "1",
                "by": None,
                "days": None,
            },
            "0.9573",
        ),
        ("etterson_2011", {"species": "species/black_redstart.yaml"}, "Redstart 5.5"),
        ("white_2023", LIGHT["white_2023"] | {"yellowhammer.max_attempts": 1}, "no compensation"),
        (
            "white_2023",
            LIGHT["white_2023"] | {"yellowhammer.max_attempts": 1, "rules": "standard"},
            "changes lambda by +19%. Following females through the season gives +19% under",
        ),
        (
            "white_2023",
            LIGHT["white_2023"] | {"yellowhammer.daily_survival.egg": 0.995},
            "does not protect",
        ),
        (
            "green_1977",
            {"young_risk": 0.15, "young_nests": [0, 100, 400, 2000], "simulation.studies": 100},
            "falls from 66.8 to 62.3",
        ),
        ("study_plan", {}, "the simulation and the calculation agree"),
        ("study_plan", {"nest_success": [0.3, 0.3]}, "there is no difference to detect"),
        ("study_plan", {"nest_success": 0.3}, "To estimate a nest success of 0.3 with a standard"),
        ("study_plan", {"visit_gap": 40}, "visited only once more"),
        ("study_plan", {"nest_success": [0.1, 0.9], "nests": 1}, "This is only a rough guide"),
        ("study_plan", {"nest_success": 0.95, "nests": 2}, "and the calculation differ"),
        ("study_plan", {"days": 1, "latest_found": 0}, "found at age 0"),
        ("species/black_redstart", {}, "no interval"),
        ("species/made_up_duck", {}, "hatching (-0.57% per 1% rise)"),
        ("species/yellowhammer", {"daily_survival": 0.6}, "adult survival (+1.00% per 1% rise)."),
        (
            "species/black_redstart",
            {
                "daily_survival": 0,
                "population": {"adult_survival": 0.5, "first_year_survival": 0.01},
            },
            "would fall even with perfect daily nest survival",
        ),
        (
            "species/black_redstart",
            {"renesting": 1, "max_broods": 1, "first_egg_day.sd": 0},
            "raises 4.34",
        ),
        ("species/yellowhammer", {"draws": 100, "rules": "white2023"}, "the population falls by"),
        ("species/made_up_duck", {"draws": 100}, "to independence"),
        ("species/made_up_southern", {"draws": 100}, "15 October"),
    ],
)
def test_unusual_inputs(shown, file, changes, sentence):
    assert sentence in shown(ROOT / "params" / f"{file}.yaml", changes)[1]


@pytest.mark.slow
def test_nbval_fails_when_a_constant_behind_a_figure_changes(tmp_path):
    shutil.copytree(ROOT / "params", tmp_path / "params")
    (tmp_path / "notebooks").mkdir()
    source = (ROOT / "notebooks/02_green_1977.ipynb").read_text(encoding="utf-8")
    assert "np.linspace(0, highest, 61)" in source  # It is behind a picture.
    source = source.replace("../params", (ROOT / "params").as_posix())
    (tmp_path / "notebooks/changed.ipynb").write_text(
        source.replace("np.linspace(0, highest, 61)", "np.linspace(0, highest, 60)"), "utf-8"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "1 failed" in done.stdout and "Cell outputs differ" in done.stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_only_explorers_escape_nbval_and_each_has_a_still_picture(path):
    for cell in json.loads(path.read_bytes())["cells"]:
        if any(tag.startswith("nbval") for tag in cell["metadata"].get("tags", [])):
            assert "".join(cell["source"]) in EXPLORING
            assert "lab-only" in cell["metadata"]["tags"]
            is_form = path.stem in ("05_survival", "06_species")  # A form has no figure.
            assert is_form or "image/png" in cell["outputs"][0]["data"]
        assert not any(output.get("name") == "stderr" for output in cell.get("outputs", []))


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_cells_are_short_use_public_names_and_have_formulas_that_can_be_drawn(path):
    cells = json.loads(path.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    lines = [len(source.splitlines()) for source in code]
    assert statistics.median(lines) <= 5 and max(lines) <= 20
    assert not re.search(r"(from|import) nestlib\.|from nestlib", "\n".join(code))
    assert set(re.findall(r"nestlib\.(\w+)", "\n".join(code))) <= set(nestlib.__all__)
    text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    for _, tex in re.findall(r"(\$\$?)(.+?)\1", text):
        assert formula(tex, block=True).startswith("<svg"), tex


def test_a_species_tables_use_words(shown):
    _, text = shown(ROOT / "params/species/made_up_songbird.yaml", {"draws": 100})
    cells = html.unescape(" ".join(re.findall("<t[dh]>(.*?)</t[dh]>", text)))
    assert "spread of first eggs" in cells and "stage is nestling" in cells
    assert not re.findall(r"\b[a-z]+_[a-z_.]+\b(?<!\.csv)|\[T\.", re.sub(r"\S+\.csv", "", cells))


def test_the_rows_that_differ_from_a_paper_are_marked(shown):
    _, text = shown(ROOT / "params/donovan_2008.yaml", {})
    marked = re.findall(f"{re.escape(prose.MARKED_ROW)}<td>(.*?)</td>", text)
    assert len(marked) == 8 and "Two broods, young 2-2-2: mean fecundity" in marked
    assert "y222" not in text


def test_letters_that_the_font_lacks_get_one_plain_warning(monkeypatch, recwarn):
    said = []
    monkeypatch.setattr(book, "say", said.append)
    green = book.Book("green_1977", ROOT / "params/green_1977.yaml")
    for name in ("捕食者", "शिकारी"):
        values = pd.Series({name: 1.0})
        green.figure("bars", nestlib.plots.bars(values, "x"), values.to_frame("x"), "A caption.")
    assert said == [book.NO_LETTERS] and not recwarn.list
