"""`predict` gives the reference values, and every other prediction agrees with it."""

import numpy as np
import pandas as pd
import pytest
from conftest import FIELD_DATA, ROOT, STUDIES, needs_field_data
from pytest import approx
from scipy.special import expit

import nestlib
from nestlib import InputError

NESTS = pd.read_csv(ROOT / "params/records/made_up_nests.csv", comment="#")
FOUR = ["estimate", "se", "low", "high"]
TABLE = pd.DataFrame(
    {"habitat": ["interior", "edge", "edge"], "height": [1.0, 2.0, 4.5]}, index=["c", "a", "a"]
)


@pytest.fixture(scope="module")
def models():
    formulas = ["1", "habitat + height", "Time + habitat"]
    return nestlib.analyse_nests(NESTS, days=26, model=formulas).models


@needs_field_data
def test_the_mallards_give_the_predictions_of_an_independent_likelihood():
    formulas = ["1", "NestAge + PpnGrass"]
    models = nestlib.analyse_nests(FIELD_DATA / "mallard.txt", days=35, model=formulas).models
    model = models["NestAge + PpnGrass"]
    daily = model.predict(pd.DataFrame({"PpnGrass": [0.2, 0.9] * 2, "NestAge": [5, 5, 30, 30]}))
    assert daily["estimate"].tolist() == approx([0.93042, 0.94539, 0.95532, 0.96514], abs=1e-5)
    assert daily["se"].tolist() == approx([0.00894, 0.00687, 0.00596, 0.00401], abs=1e-5)
    success = model.predict(pd.DataFrame({"PpnGrass": [0.2, 0.9]}), days=35)
    # The reference extends the line to age 35. No nest was at risk then, so we take age 34 again.
    assert model.records.spells.eval("age + survived + lost_in").max() == 35
    at_34, at_35 = (
        expit(2.425537 + 0.018775 * age + 0.368937 * np.array([0.2, 0.9])) for age in (34, 35)
    )
    assert list(success["estimate"] * at_35 / at_34) == approx([0.13190, 0.20697], abs=1e-5)
    assert success["se"].tolist() == approx([0.02679, 0.02761], rel=2e-3)


def test_one_model_predicts_from_its_labelled_coefficients(models):
    model = models["height+habitat"]
    design = pd.DataFrame({"Intercept": 1, "height": TABLE["height"]})
    design["habitat[T.interior]"] = 1.0 * (TABLE["habitat"] == "interior")
    daily = expit(design @ model.coefficients)
    se = daily * (1 - daily) * np.sqrt((design @ model.covariance * design).sum(axis=1))
    found = model.predict(TABLE)
    assert list(found) == [*TABLE, *FOUR] and found.index.equals(TABLE.index)
    assert found["estimate"].tolist() == approx(daily.tolist())
    assert found["se"].tolist() == approx(se.tolist())
    found = model.predict(TABLE, days=26)
    assert found["estimate"].tolist() == approx((daily**26).tolist())
    assert found["se"].tolist() == approx((26 * daily**25 * se).tolist(), rel=1e-5)
    # Code that was written for plain arrays picks them by position.
    assert model.coefficients[2] == model.coefficients["height"]
    assert model.covariance[0, 2] == model.covariance.loc["Intercept", "height"]


@pytest.mark.parametrize("days", [None, 26])
def test_the_average_is_the_weighted_mean_of_the_models(models, days):
    each = [fit.predict(TABLE, days)["estimate"] for fit in models.fits]
    assert models.predict(TABLE, days)["estimate"].tolist() == approx(models.weights @ each)


def test_lists_give_every_combination_as_single_values_do(models):
    values = {"habitat": ["interior", "edge"], "height": [1, 4.5]}
    daily = models.daily_survival(**values)
    success = models.nest_success(26, **values)
    dated = models.nest_success(26, first_egg=[5, 30], **values)
    assert list(success) == FOUR and len(success) == 4
    for habitat, height in success.index:
        at = {"habitat": habitat, "height": height}
        assert daily.loc[(habitat, height)].tolist() == approx(models.daily_survival(**at).iloc[0])
        alone = models.nest_success(26, **at).iloc[0]
        assert success.loc[(habitat, height)].tolist() == approx(alone)
        assert models.survival_curve(26, **at).iloc[-1].tolist() == approx(alone)
        alone = models.nest_success(26, first_egg=[30], **at).iloc[0]
        assert dated.loc[(habitat, height, 30)].tolist() == approx(alone)


def test_each_row_gets_the_effect_of_its_own_site():
    fit = nestlib.fit_survival(STUDIES / "twenty_sites.csv", "cover + (1|site)").best
    effects = fit.random.effects["site"]["estimate"].iloc[[7, 2, 7]]
    table = pd.DataFrame({"site": effects.index, "cover": [0, 1, -1]})
    logits = fit.coefficients["Intercept"] + fit.coefficients["cover"] * table["cover"]
    assert fit.predict(table)["estimate"].tolist() == approx(expit(logits + effects.to_numpy()))


@pytest.mark.parametrize(
    "table, said",
    [
        ({"hieght": [1, 2]}, "Did you mean height"),
        ({"height": [1, None]}, "no height in row 1"),
        ({"height": ["low"]}, "height holds numbers"),
        ({"habitat": ["egde"]}, "Did you mean edge"),
        ({"Time": pd.to_datetime(["2023-05-10"])}, "Time holds numbers"),
        ({"height": []}, "at least one row"),
    ],
)
def test_a_table_that_cannot_be_predicted_for_is_refused(models, table, said):
    with pytest.raises(InputError, match=said):
        models.predict(pd.DataFrame(table))


def test_nothing_that_could_change_a_prediction_is_ignored(models):
    by_index = models.predict(TABLE.set_index("height"))
    assert by_index["estimate"].tolist() == models.predict(TABLE)["estimate"].tolist()
    with pytest.raises(InputError, match="does not use the column first_egg"):
        models.predict(TABLE.assign(first_egg=5), days=26)
    for days in (25.5, "26", [20, 26]):
        with pytest.raises(InputError, match="give whole days"):
            models.predict(TABLE, days)


def test_other_columns_are_kept_and_an_unknown_model_is_named(models):
    found = models.predict(TABLE.assign(label=["x", "y", "z"]))
    assert found.drop(columns="label").equals(models.predict(TABLE))
    with pytest.raises(InputError, match=r"Time was not fitted"):
        models["Time"]


@pytest.mark.parametrize(
    "order, formula", [(["interior", "edge"], "kind"), ([2, 1], "C(kind)")], ids=["text", "numbers"]
)
def test_a_categorical_sets_the_baseline_and_the_order_of_groups(order, formula):
    kind = NESTS["habitat"].map(dict(zip(["interior", "edge"], order, strict=True)))
    table = NESTS.assign(kind=pd.Categorical(kind, order))
    found = nestlib.analyse_nests(table, days=26, model=formula, by="kind")
    usual = nestlib.analyse_nests(NESTS, days=26, model="habitat", by="habitat")
    slope = usual.models.best.coefficients["habitat[T.interior]"]
    assert found.models.best.coefficients[f"{formula}[T.{order[1]}]"] == approx(-slope)
    assert found.groups[-1].index.tolist() == list(map(str, order))
    assert dict(found.effects())["kind"].index.tolist() == order
    assert found.contrasts["difference"].item() == approx(-usual.contrasts["difference"].item())
