"""Formulas in which a wrong sign or a lost term would still give a plausible number."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.special import expit

import nestlib
from nestlib.fecundity.years import YearEffect, net_sd
from nestlib.survival.contrasts import differences
from nestlib.survival.years import trend


def limits_of_difference(first, second, correlation=0):
    groups = pd.DataFrame([first, second], columns=["low", "estimate", "high"])
    table = differences(groups, np.array([[1, correlation], [correlation, 1]]))
    return table.loc[0, ["low", "difference", "high"]].tolist()


def test_a_difference_pairs_one_groups_lower_limit_with_the_others_upper_limit():
    """The distances to the limits are the sides of two right triangles: 3, 4, 5 and 5, 12, 13."""
    first = (0.7 - 0.03, 0.7, 0.7 + 0.05)
    second = (0.4 - 0.12, 0.4, 0.4 + 0.04)
    assert limits_of_difference(first, second) == approx([0.3 - 0.05, 0.3, 0.3 + 0.13])


@pytest.mark.parametrize("correlation, margin", [(1, 0.05), (0.5, 0.07), (-1, 0.11)])
def test_a_positive_correlation_narrows_a_difference(correlation, margin):
    """By the law of cosines, sides of 8 and 3 at 0, 60 and 180 degrees span 5, 7 and 11."""
    limits = limits_of_difference((0.62, 0.7, 0.78), (0.37, 0.4, 0.43), correlation)
    assert limits == approx([0.3 - margin, 0.3, 0.3 + margin])


def test_a_models_groups_are_correlated_as_in_a_logistic_regression():
    """The odds of surviving a day are 4 in group a and 2 in b, and 3 times as high with cover.

    The counts fit those odds exactly, so the covariance is the inverse of X'WX.
    """
    cells = [("a", 0, 160, 40), ("a", 1, 120, 10), ("b", 0, 100, 50), ("b", 1, 90, 15)]
    rows = []
    for group, cover, survived, failed in cells:
        rows += [(group, cover, 1, "survived")] * survived + [(group, cover, 1, "failed")] * failed
    nests = pd.DataFrame(rows, columns=["plot", "cover", "exposure", "fate"])
    result = nestlib.analyse_nests(
        nests, model="plot + cover", by="plot", at={"cover": 1}, days=1, bootstrap=0
    )

    design = np.array([[1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]])
    weights = np.array([survived * failed / (survived + failed) for *_, survived, failed in cells])
    with_cover = design[[1, 3]]
    covariance = with_cover @ np.linalg.inv(design.T * weights @ design) @ with_cover.T
    se = np.sqrt(np.diag(covariance))
    logits = np.log([12, 6])
    first, second = expit(logits[:, None] + np.outer(se, stats.norm.ppf([0.025, 0.5, 0.975])))
    expected = limits_of_difference(first, second, covariance[0, 1] / se.prod())
    (contrast,) = result.to_dict()["contrasts"]
    assert [contrast[key] for key in ("low", "difference", "high")] == approx(expected, rel=1e-4)


def six_years(correlation):
    """Values that have exactly this correlation with the year."""
    line = np.array([-5, -3, -1, 1, 3, 5]) / np.sqrt(70)
    curve = np.array([5, -1, -4, -4, -1, 5]) / np.sqrt(84)  # It is orthogonal to the line.
    return pd.Series(correlation * line + np.sqrt(1 - correlation**2) * curve, range(2015, 2021))


@pytest.mark.parametrize("correlation", [0.9, -0.9])
def test_a_trend_has_a_two_sided_p(correlation):
    """With 4 degrees of freedom, P = 1 - |r| (3 - r^2) / 2."""
    line = trend(six_years(correlation))
    assert line.p_value == approx(0.0145)
    assert line.slope == approx(2 * correlation / np.sqrt(70))


def test_a_trend_that_only_a_one_sided_test_would_find_is_not_reported():
    assert trend(six_years(0.8)) is None  # P is 0.056.


@pytest.mark.parametrize("ratio, sd", [(1, 0.3), (1.64, 0.5), (0.8, 0.2), (0.5, 0)])
def test_sampling_variance_is_added_before_the_variance_of_years_is_scaled(ratio, sd):
    """The yearly estimates vary by 0.3^2 + 0.16 = 0.25, so sd^2 = 0.25 ratio - 0.16."""
    assert net_sd(0.3, 0.16, ratio) == approx(sd)


def test_the_sd_of_a_fitted_year_effect_is_drawn_from_chi_squared():
    effect = YearEffect(sd=0.3, sampling_variance=0.16, years=20, logit=3)
    chances = np.array([0.1, 0.5, 0.9])
    true_variance = 20 * 0.25 / stats.chi2(19).ppf(chances)
    drawn = effect.drawn_sd(stats.norm.ppf(chances))
    assert drawn == approx(np.sqrt(true_variance - 0.16), rel=0.01)


def brood_table(lost_eggs, lost_young, fledged, unknown=0):
    kinds = [
        (None, "failed", lost_eggs),
        ("2021-05-15", "failed", lost_young),
        ("2021-05-15", "fledged", fledged),
        ("2021-05-15", "unknown", unknown),
    ]
    rows = [("2021-05-01", hatched, fate) for hatched, fate, nests in kinds for _ in range(nests)]
    table = pd.DataFrame(rows, columns=["first_egg", "hatch_date", "fate"])
    table.loc[table["fate"] == "fledged", "fledge_date"] = "2021-05-29"
    return table


def test_each_stage_of_a_brood_table_has_the_share_of_nests_that_lasted_it():
    days = {"egg": 14, "nestling": 10}
    result = nestlib.analyse_nests(brood_table(20, 10, 30), layout="broods", days=days, bootstrap=0)
    stages = result.to_dict()["groups"]["stage"]
    assert stages["egg"]["dsr"] ** 14 == approx(40 / 60, rel=1e-5)
    assert stages["nestling"]["dsr"] ** 10 == approx(30 / 40, rel=1e-5)


@pytest.mark.parametrize("days", [28, None], ids=["period given", "period from the dates"])
def test_a_brood_of_unknown_fate_can_fail_only_between_hatching_and_fledging(days):
    """With stages of equal length, each stage of each nest is one binomial trial."""
    table = brood_table(20, 10, 30, unknown=12)
    result = nestlib.analyse_nests(table, layout="broods", days=days, bootstrap=0)
    bounds = result.to_dict()["unknown_fates"]
    hatched = 10 + 30 + 12
    trials = 20 + 2 * hatched
    assert bounds["nests"] == 12
    assert bounds["if_failed"] ** 14 == approx((hatched + 30) / trials, rel=1e-5)
    assert bounds["if_survived"] ** 14 == approx((hatched + 30 + 12) / trials, rel=1e-5)
