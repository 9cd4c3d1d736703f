"""A condition within I() gives the same model as a column of 0 and 1 that was made beforehand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from fieldwork import Study
from pytest import approx

import nestlib
from nestlib import InputError


def traits(rng, nests):
    return {
        "x": rng.normal(size=nests).round(2),
        "zone": rng.integers(0, 3, nests),
        "site": rng.choice(["north", "south", "east"], nests),
        "built": rng.choice(["2021-04-01", "2021-04-20", "2021-05-02"], nests),
    }


LOG = Study(lambda *_: 3.0, traits=traits, found=250).log(5)
CONDITIONS = {
    "x > 0 and zone == 1": lambda t: (t.x > 0) & (t.zone == 1),
    "(x > 0) & (zone == 1)": lambda t: (t.x > 0) & (t.zone == 1),
    "site == 'North' or x > 1": lambda t: (t.site == "north") | (t.x > 1),
    "site in ('north', 'east')": lambda t: t.site != "south",
    "zone not in [0, 2]": lambda t: t.zone == 1,
    "not zone": lambda t: t.zone == 0,
    "-0.5 < x <= 0.5": lambda t: (t.x > -0.5) & (t.x <= 0.5),
    "(x ** 2 > 1 or zone == 0) and site != 'east'": lambda t: (
        ((t.x.abs() > 1) | (t.zone == 0)) & (t.site != "east")
    ),
    "built < '2021-04-25'": lambda t: t.built != "2021-05-02",
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_is_the_same_as_its_column(condition):
    log = LOG.assign(met=1 * CONDITIONS[condition](LOG))
    records = nestlib.read_nests(log, days=26)
    term = f"I({condition})"
    ours, plain = (nestlib.fit_survival(records, model).best for model in (term, "met"))
    assert list(ours.terms) == ["Intercept", term]
    assert list(ours.coefficients) == approx(list(plain.coefficients))
    assert ours.daily_survival().to_numpy() == approx(plain.daily_survival().to_numpy())
    assert ours.nest_success(26).to_numpy() == approx(plain.nest_success(26).to_numpy())
    table = log[["x", "zone", "site", "built", "met"]].drop_duplicates()
    for rows, days in ((table, None), (table[:1], None), (table[:2], 26)):
        expected = plain.predict(rows, days)["estimate"].tolist()
        assert ours.predict(rows, days)["estimate"].tolist() == approx(expected)
    chosen = nestlib.read_nests(log, where=condition)
    assert chosen.exposure == nestlib.read_nests(log[log["met"] == 1]).exposure


@pytest.mark.slow
@pytest.mark.parametrize(
    "formulas",
    [
        ("site", "I(site in ('north', 'east')) + C(not site != 'east')"),
        ("I(NestAge > 9):I(site == 'east')", "I(NestAge > 9 and site == 'east')"),
        ("I(NestAge > 5):I(NestAge < 15)", "I(5 < NestAge < 15)"),
        ("I(NestAge > 9):tall", "I(NestAge > 9 and x > 0.3)", "I(NestAge > 9):I(exp(x) > 1.35)"),
        ("stage", "I(stage in ('eggs'))"),
        ("C(zone) + I(zone == 1):x", "C(zone) + I(zone in (1,)):x", "C(zone) + I(0 < zone < 2):x"),
    ],
)
def test_an_equivalent_formula_changes_no_headline(formulas):
    log = LOG.assign(tall=1 * (LOG["x"] > 0.3))
    records = nestlib.read_nests(log, days={"egg": 14, "nestling": 12})
    first, *others = (nestlib.analyse_nests(records, model=f, bootstrap=0) for f in formulas)
    for other in others:
        assert dataclasses.astuple(other.success) == approx(dataclasses.astuple(first.success))
        assert dataclasses.astuple(other.average) == approx(dataclasses.astuple(first.average))


@pytest.mark.parametrize(
    "model", ["I(center(x) > -1 and center(x) < 1)", "I(center(x) * center(x))"]
)
def test_a_centre_that_is_used_twice_is_that_of_the_records(model):
    fit = nestlib.fit_survival(LOG, model).best
    table = pd.DataFrame({"x": [-2.0, 0.0, 9.0]})
    alone = [fit.predict(table[i : i + 1])["estimate"].item() for i in range(3)]
    assert fit.predict(table)["estimate"].tolist() == approx(alone)
    assert not np.isclose(alone[0], alone[1])


@pytest.mark.parametrize(
    "model, message",
    [
        ("I(site in ('nrth', 'east'))", r"no site is nrth\. Did you mean 'north'"),
        ("I(x > 0 and site != 'nrth')", "no site is nrth"),
        ("I(zone in ('1', '2'))", "needs no quotes"),
        ("I(site == 'north' or 'east')", "each part"),
        ("I(x > 0 & zone > 1)", "write and in place of &"),
        ("I(x > 0 | zone > 1)", "write or in place of"),
        ("I(site > 'east')", "compared by size"),
        ("I('north' in (site,))", "column first"),
        ("I(x in zone)", "List the values"),
        ("log(x, zone)", "takes one column"),
        ("I(x > 0 and _Not(x))", "not a function"),
    ],
)
def test_a_faulty_condition_in_a_model_is_explained(model, message):
    with pytest.raises(InputError, match=message):
        nestlib.fit_survival(LOG, model)


def test_a_column_may_have_the_name_of_a_function():
    log = LOG.rename(columns={"x": "abs"})
    chosen = nestlib.read_nests(log, where="abs(abs) > 1")
    assert chosen.exposure == nestlib.read_nests(LOG[LOG["x"].abs() > 1]).exposure
