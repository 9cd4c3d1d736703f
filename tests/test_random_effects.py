import numpy as np
import pandas as pd
import pytest
from conftest import FIELD_DATA, STUDIES, needs_field_data
from noticing import codes, text_of
from pytest import approx
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

from nestlib import InputError, analyse_nests, fit_survival, read_nests

SITES = pd.read_csv(STUDIES / "twenty_sites.csv")


@pytest.mark.parametrize(
    "file, model, deviance, within, estimates, errors, sds",
    [
        (
            "twenty_sites",
            "cover + (1|site)",
            1934.2118,
            0.001,
            [2.99262, 0.30411],
            [0.10618, 0.05551],
            [0.40812],
        ),
        ("twenty_sites", "(1 | site)", 1964.7676, 0.001, [2.99840], [0.10475], [0.40188]),
        (
            "sites_and_years",
            "cover + (1|site)",
            3080.4769,
            0.001,
            [2.96526, 0.21056],
            [0.11017, 0.05327],
            [0.37206],
        ),
        (
            "sites_and_years",
            "(1|site) + cover + (1|year)",
            3064.0410,
            0.3,
            [2.96175, 0.23467],
            [0.14317, 0.05395],
            [0.37657, 0.28481],
        ),
    ],
)
def test_lme4s_values(command, file, model, deviance, within, estimates, errors, sds):
    found = command(
        "survival", STUDIES / f"{file}.csv", "--model", model, "--bootstrap", 19, "--json"
    )
    (fit,) = found["models"]
    assert fit["deviance"] == approx(deviance, abs=within) and fit["k"] == len(estimates + sds)
    assert [term["estimate"] for term in fit["coefficients"].values()] == approx(
        estimates, abs=2e-4
    )
    assert [term["se"] for term in fit["coefficients"].values()] == approx(errors, rel=0.01)
    assert [factor["sd"] for factor in fit["random"].values()] == approx(sds, abs=2e-4)


@needs_field_data
def test_an_sd_of_zero_is_an_answer(command):
    found = command(
        "survival", FIELD_DATA / "elepaio.csv", "--model", "1 + (1|site)", "--days", 35, "--json"
    )
    (fit,) = found["models"]
    assert fit["deviance"] == approx(753.0677, abs=0.001)
    assert list(fit["coefficients"]["Intercept"].values())[:2] == approx(
        [3.44120, 0.09561], abs=1e-4
    )
    assert (fit["random"]["site"]["sd"], fit["random"]["site"]["groups"]) == (0, 4)
    assert " 4 groups" in text_of("few-groups", found["notices"])
    assert found["nest_success"]["estimate"] == approx(found["constant"]["dsr"] ** 35, abs=1e-4)


def site_integral(rows, intercept, sd, power=0):
    def height(z):
        lasts = expit(intercept + sd * z) ** rows["exposure"].to_numpy()
        return z**power * norm.pdf(z) * np.where(rows["survive"], lasts, 1 - lasts).prod()

    return quad(height, -8, 8, epsabs=0)[0]


def test_the_sds_interval_and_the_groups_effects_match_plain_integration():
    few = SITES[SITES["site"] <= "S06"]
    fit = fit_survival(few, "(1|site)").best
    sites, (sd, _, high, _) = [rows for _, rows in few.groupby("site")], fit.random.table.iloc[0]

    def deviance(intercept, sd):
        return -2 * sum(np.log(site_integral(rows, intercept, sd)) for rows in sites)

    (b,) = fit.coefficients
    assert deviance(b, sd) == approx(fit.deviance, abs=1e-5)
    profile = min(deviance(b + shift, high) for shift in np.linspace(-0.02, 0.06, 5))
    assert profile - fit.deviance == approx(3.84, abs=0.03)
    means = [sd * site_integral(rows, b, sd, 1) / site_integral(rows, b, sd) for rows in sites]
    assert fit.random.effects["site"]["estimate"].tolist() == approx(means, abs=0.02)


def test_success_is_the_mean_over_sites_unless_one_is_named():
    analysis = analyse_nests(read_nests(SITES), model="(1|site)", days=26, by="site")
    fit = analysis.models.best
    (b,), sd = fit.coefficients, fit.random.sd["site"]
    assert analysis.success.estimate == approx(
        quad(lambda z: norm.pdf(z) * expit(b + sd * z) ** 26, -8, 8)[0], abs=1e-5
    )
    own = expit(b + fit.random.effects["site"]["estimate"]) ** 26
    assert analysis.groups[-1]["model_success"].tolist() == approx(own.tolist())
    assert analysis.models.nest_success(26, site="S03")["estimate"].item() == approx(own["S03"])


def test_nested_groups_are_their_interaction():
    plots = SITES.assign(plot=SITES["nest"].str[-1].astype(int) % 3)
    named = plots.assign(plot=plots["site"] + plots["plot"].astype(str))
    nested, crossed = (
        fit_survival(plots, "(1|site/plot)").best,
        fit_survival(named, "(1|site) + (1|plot)").best,
    )
    assert nested.deviance == approx(crossed.deviance) and list(nested.random.sd) == [
        "site",
        "site:plot",
    ]


def test_a_site_that_matters_is_pointed_out_and_one_that_does_not_is_not():
    def warned(table, model):
        return "groups-differ" in codes(analyse_nests(read_nests(table), model=model).warnings())

    shuffled = SITES.assign(site=SITES["nest"].str[-1])
    assert [
        warned(SITES, "cover"),
        warned(SITES, "cover + (1|site)"),
        warned(shuffled, "cover"),
    ] == [True, False, False]


@pytest.mark.parametrize(
    "model, message",
    [
        ("(cover|site)", "only random intercepts"),
        ("cover + 1|site", "brackets of its own"),
        ("(1|sight)", "no column sight.*site"),
        ("(1|same)", "same for every nest"),
        ("(1|gappy)", "gappy is blank"),
    ],
)
def test_a_faulty_random_term_gets_a_plain_message(model, message):
    with pytest.raises(InputError, match=message):
        fit_survival(SITES.assign(same="a", gappy=SITES["site"].mask(SITES.index == 0)), model)
