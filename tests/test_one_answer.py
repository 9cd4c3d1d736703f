"""Each group and each effect has one estimate, from one named model."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run_cells, write
from made_up import mallard_like
from pytest import approx
from scipy.special import expit

import nestlib
from nestlib.analysis.nest_estimates import effect_curves
from nestlib.sections.columns import for_readers

NESTS = mallard_like(300, 1).assign(plot=np.tile(["a", "b", "c"], 100))
MODELS = ["1", "Time", "plot", "NestAge", "NestAge + plot", "NestAge + PpnGrass"]


def analysed(nests=NESTS, **keys):
    return nestlib.analyse_nests(nests, **{"days": 35, "bootstrap": 0} | keys)


def cells(*counts):
    """Nests watched for one day, from each plot's numbers that survived and failed."""
    rows = []
    for plot, (survived, failed) in zip("abc", counts, strict=False):
        rows += [(plot, 1, "survived")] * survived + [(plot, 1, "failed")] * failed
    return pd.DataFrame(rows, columns=["plot", "exposure", "fate"])


@pytest.mark.parametrize(
    "models, source, field",
    [(MODELS, "NestAge + plot", "model_success"), (["1", "NestAge"], None, "success")],
)
def test_differences_are_those_of_the_groups_estimates(models, source, field):
    found = analysed(model=models, by="plot").to_dict()
    assert found["group_model"] == source
    groups = found["groups"]["plot"]
    alone = analysed(model=source or "plot", by="plot").groups[-1]["model_success"]
    assert [row[field] for row in groups.values()] == approx(alone.tolist())
    assert len(found["contrasts"]) == 3
    for row in found["contrasts"]:
        assert row["difference"] == groups[row["first"]][field] - groups[row["second"]][field]


def test_the_effect_of_date_is_that_of_the_model_that_has_it():
    analysis = analysed(model=MODELS)
    assert analysis.models.table()["weight"]["Time"] < 0.2
    intercept, slope = nestlib.fit_survival(NESTS, "Time").best.estimates
    (effect,) = (e for e in effect_curves(analysis, tabulated=False) if e.name == "Time")
    daily = expit(intercept + slope * effect.daily.index.to_numpy())
    assert effect.daily["estimate"].tolist() == approx(daily.tolist())
    assert effect.success["estimate"].iloc[:2].tolist() == approx(
        [daily[:35].prod(), daily[1:36].prod()]
    )
    assert sorted(effect.observed) == sorted(NESTS["FirstFound"] - 1)


def test_a_value_in_at_reaches_only_the_models_that_have_it():
    analysis = analysed(model=["Time", "NestAge + PpnGrass"], at={"PpnGrass": 0.9})
    effects = dict(analysis.effects())
    intercept, age, grass = analysis.models["NestAge + PpnGrass"].estimates
    ages = effects["NestAge"].index.to_numpy()
    assert effects["NestAge"]["estimate"].tolist() == approx(
        expit(intercept + age * ages + grass * 0.9).tolist()
    )
    assert analysis.success_by_date.equals(analysed(model="Time").success_by_date)


# The log odds ratio over its standard error is 0, 1.26 and 1.62. The 85% limit is at 1.44.
@pytest.mark.parametrize("failed, expected", [(20, ["plot"]), (28, ["plot"]), (31, [])])
def test_a_term_is_uninformative_if_its_85_percent_interval_includes_0(failed, expected):
    nests = cells((180, 20), (200 - failed, failed))
    found = analysed(nests, days=1, model=["1", "plot"]).to_dict()["models"]
    terms = {row["formula"]: row["uninformative"] for row in found}
    assert terms == {"1": [], "plot": expected}


def test_a_term_is_not_judged_without_the_simpler_model():
    found = analysed(cells((180, 20), (180, 20)), days=1, model="plot").to_dict()
    assert found["models"][0]["uninformative"] == []


def test_equal_groups_are_not_said_to_be_0_higher():
    summary = repr(analysed(cells((180, 20), (181, 20)), days=1, by="plot"))
    assert "about the same" in summary and "higher" not in summary


def test_counts_have_no_decimals():
    table = pd.DataFrame({"failures": [1.0, 0.0], "exposure": [12.5, 1000.0]})
    assert for_readers(table).to_numpy().tolist() == [["1", "12.5"], ["0", "1,000"]]


@pytest.mark.slow
def test_a_released_notebook_gives_one_table_of_groups_and_all_its_files(here):
    NESTS.to_csv("nests.csv", index=False)
    keys = {"analysis": "survival", "records": "nests.csv", "days": 35, "bootstrap": 0}
    file = write(here / "mine.yaml", keys | {"model": MODELS, "by": "plot"})
    notebook = ROOT / "tests/release_0_3/notebooks/05_survival.ipynb"
    run_cells(notebook, parameter_file=str(file), output_folder="out")
    page = html.unescape((here / "out/report.html").read_text(encoding="utf-8"))
    body, appendix = page.split(">Appendix</h2>")
    assert len(re.findall('"Plot">a<', body)) == 1
    assert ">Mayfield<" not in body and ">Mayfield<" in appendix
    assert "from the model Time (delta AICc" in body
    success = pd.read_csv("out/by_group_predicted.csv", index_col=0)["Success "]
    for first, second, difference, *_ in pd.read_csv("out/contrasts.csv").to_numpy():
        assert difference == approx(success[first] - success[second], abs=2e-6)
        assert f">{success[first]:.3f}<" in body and f">{difference:.3f}<" in body
    for name in ("effect_4", "success_by_date", "survival_curve"):
        assert (here / f"out/{name}.csv").exists() and (here / f"out/{name}.png").exists()
