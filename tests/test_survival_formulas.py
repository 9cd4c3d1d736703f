"""Errors, intervals and counts of days, each against a formula or a method written out here.

Where nests are visited daily, survival is binomial and most answers have a closed form.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import expit, logit

import nestlib
from nestlib import fit_survival, read_nests

Z = stats.norm.ppf(0.975)
MARK = ["FirstFound", "LastPresent", "LastChecked", "Fate"]


def nest_days(days, lost, **columns):
    """So many intervals of one day, of which some ended in failure."""
    return pd.DataFrame({"exposure": 1, "survive": [1] * (days - lost) + [0] * lost, **columns})


def visit_log(histories):
    """From each history, as (date, status) pairs, and the nests that share it."""
    nests = [visits for visits, count in histories for _ in range(count)]
    rows = [(nest, *visit) for nest, visits in enumerate(nests) for visit in visits]
    return pd.DataFrame(rows, columns=["nest", "date", "status"])


def watched_daily(lifetimes, failed):
    """MARK's columns for nests that were all found on day 1, at the age of 0."""
    columns = 1, 1 + lifetimes - failed, 1 + lifetimes, 1 * failed
    return pd.DataFrame(dict(zip(MARK, columns, strict=True))).assign(AgeFound=0)


def binomial_deviance(days, lost, survival):
    return -2 * np.sum((days - lost) * np.log(survival) + lost * np.log(1 - survival))


def aicc(deviance, k, n):
    """In Hurvich and Tsai's form."""
    return deviance + 2 * k * n / (n - k - 1)


@pytest.fixture(scope="module")
def habitats():
    table = pd.concat([nest_days(60, 3, habitat="core"), nest_days(40, 6, habitat="edge")])
    return fit_survival(table, ["1", "habitat"])


def test_aicc_counts_every_nest_day_and_every_coefficient(habitats):
    apart = binomial_deviance(60, 3, 0.95) + binomial_deviance(40, 6, 0.85)
    expected = {"1": aicc(binomial_deviance(100, 9, 0.91), 1, 100), "habitat": aicc(apart, 2, 100)}
    assert habitats.table()["aicc"].to_dict() == approx(expected, abs=1e-6)


def test_an_averages_error_includes_the_disagreement_between_models(habitats):
    weights = habitats.table()["weight"][["1", "habitat"]].to_numpy()
    rates, days = np.array([0.91, 0.85]), np.array([100, 40])
    mean, within = weights @ rates, weights @ (rates * (1 - rates) / days)
    se = np.sqrt(within + weights.prod() * (0.91 - 0.85) ** 2)
    limits = expit(logit(mean) + np.array([-Z, Z]) * se / (mean * (1 - mean)))
    found = habitats.daily_survival(habitat="edge").iloc[0]
    assert found.tolist() == approx([mean, se, *limits], rel=1e-5)


def test_a_coefficients_interval_is_woolfs_for_a_log_odds_ratio(habitats):
    (fit,) = (fit for fit in habitats.fits if fit.k == 2)
    ratio, se = np.log(34 / 6 / (57 / 3)), np.sqrt(1 / 34 + 1 / 6 + 1 / 57 + 1 / 3)
    expected = [ratio, se, ratio - Z * se, ratio + Z * se]
    assert fit.summary().iloc[1].tolist() == approx(expected, rel=1e-5)


def test_mayfields_standard_error_is_johnsons():
    assert nestlib.mayfield(35, 878).se == approx(np.sqrt((878 - 35) * 35 / 878**3))


def test_records_with_one_outcome_get_the_rate_that_would_give_them_one_time_in_twenty():
    safe, doomed = (
        nestlib.constant_survival(read_nests(pd.DataFrame({"exposure": [4] * 3, "fate": fate})))
        for fate in ("active", "failed")
    )
    assert safe.low**12 == approx(0.05)
    assert (1 - doomed.high**4) ** 3 == approx(0.05, abs=2e-4)


SITE_DAYS, SITE_LOSSES = 400, {"a": 8, "b": 16, "c": 30, "d": 52}


@pytest.fixture(scope="module")
def sites():
    table = pd.concat(nest_days(SITE_DAYS, lost, site=site) for site, lost in SITE_LOSSES.items())
    return fit_survival(table, "(1|site)")


@pytest.fixture(scope="module")
def sites_and_years():
    table = pd.concat(
        nest_days(100, round(100 * expit(-2.5 + of_site + of_year)), site=site, year=year)
        for site, of_site in zip("abcd", np.linspace(-0.8, 0.8, 4), strict=True)
        for year, of_year in enumerate(np.linspace(-0.8, 0.8, 7), 2001)
    )
    return fit_survival(table, "(1|site) + (1|year)")


@pytest.mark.parametrize("study", ["sites", "sites_and_years"])
def test_four_sites_give_students_interval_with_three_degrees_of_freedom(study, request):
    models = request.getfixturevalue(study)
    centre, se = models.best.summary().iloc[0][["estimate", "se"]]
    found = models.daily_survival().iloc[0]
    expected = stats.t.interval(0.95, 3, centre, se)
    assert logit([found["low"], found["high"]]) == approx(expected, abs=1e-5)


def test_a_sites_errors_are_those_of_hendersons_equations(sites):
    fit = sites.best
    effects, sd = fit.random.effects["site"], fit.random.sd["site"]
    rates = expit(fit.coefficients[0] + effects["estimate"].to_numpy())
    own = SITE_DAYS * rates * (1 - rates)
    assert effects["se"].tolist() == approx((own + sd**-2) ** -0.5, rel=1e-4)

    design = np.column_stack([np.ones(4), np.eye(4)])
    information = design.T * own @ design + np.diag([0, *[sd**-2] * 4])
    errors = np.sqrt(np.diag(design @ np.linalg.inv(information) @ design.T))
    found = sites.daily_survival(site=list(SITE_LOSSES))["se"]
    assert found.tolist() == approx(rates * (1 - rates) * errors, rel=0.01)


def test_success_is_the_mean_over_both_sites_and_years(sites_and_years):
    fit = sites_and_years.best
    sd = np.sqrt(fit.random.sd["site"] ** 2 + fit.random.sd["year"] ** 2)
    mean, _ = quad(lambda z: stats.norm.pdf(z) * expit(fit.coefficients[0] + sd * z) ** 10, -8, 8)
    assert sites_and_years.nest_success(10)["estimate"].item() == approx(mean, abs=1e-4)


@pytest.fixture(scope="module")
def unequal_nests():
    """Each nest's days at risk, of 15 at most, and whether it failed."""
    rng = np.random.default_rng(1)
    lifetimes = rng.geometric(np.repeat([0.35, 0.02], 60))
    return np.minimum(lifetimes, 15), lifetimes <= 15


def test_two_classes_pay_for_three_parameters_in_aicc(unequal_nests):
    days, failed = unequal_nests
    found = nestlib.fit_two_risks(read_nests(watched_daily(days, failed)))

    def chance(risk):
        return (1 - risk) ** (days - failed) * risk**failed

    share = found.risky_share
    two = -2 * np.log(share * chance(found.high_risk) + (1 - share) * chance(found.low_risk)).sum()
    one = -2 * np.log(chance(failed.sum() / days.sum())).sum()
    expected = aicc(two, 3, days.sum()) - aicc(one, 1, days.sum())
    assert (found.deviance, found.delta_aicc) == approx((two, expected), abs=1e-5)


def test_the_fit_test_is_a_likelihood_ratio_whose_p_counts_the_study_itself(unequal_nests):
    days, failed = unequal_nests
    age = np.arange(15)
    active, lost = (days[:, None] > age).sum(axis=0), np.bincount(days[failed] - 1, minlength=15)
    rising = minimize(
        lambda b: binomial_deviance(active, lost, expit(b[0] + b[1] * np.log1p(age + 0.5))), [2, 0]
    )
    ratio = binomial_deviance(active, lost, 1 - lost.sum() / active.sum()) - rising.fun
    found = nestlib.goodness_of_fit(fit_survival(watched_daily(days, failed)), replicates=19)
    assert (found.statistic, found.trend) == approx((ratio, rising.x[1]), rel=1e-4)
    assert stats.chi2.sf(ratio, 1) < 1e-6 and found.p_value == 1 / 20


@pytest.mark.parametrize("nests, last_pool", [([30, 12, 8, 9, 41], 4), ([24, 12, 6, 3, 7], 3)])
def test_greens_test_pools_to_five_and_loses_a_degree_of_freedom_for_the_risk(nests, last_pool):
    days = np.repeat(np.arange(1, 6), nests)
    lifetime = stats.geom(np.sum(days < 5) / days.sum())
    expected = len(days) * np.append(lifetime.pmf(np.arange(1, 5)), lifetime.sf(4))
    pools = np.minimum(np.arange(5), last_pool)
    pearson = stats.chisquare(np.bincount(pools, nests), np.bincount(pools, expected), ddof=1)
    found = nestlib.homogeneity_test(days, days < 5, nest_days=5)
    assert (found.statistic, found.p_value) == approx(tuple(pearson))


def test_nests_can_be_found_on_the_latest_day_of_finding():
    found = nestlib.simulate_discovery([(4, 0.7)], latest_found=1, nests=2000, studies=50, seed=1)
    assert found["Apparent success"].mean() == approx(0.7**4 / np.mean([1, 0.7]), abs=0.005)


STAGE_DAYS = {"egg": 14, "nestling": 10}


def tolls(risks):
    """Each cause's share of the nests begun, day by day, from the daily risks[stage, cause]."""
    daily = np.repeat(risks, list(STAGE_DAYS.values()), axis=0)
    return np.cumprod([1, *(1 - daily.sum(axis=1))[:-1]]) @ daily


def causes_in(losses):
    """The library's table for so many losses[stage, cause], in 1,000 days of each stage."""
    table = pd.concat(
        pd.DataFrame({"exposure": 1, "stage": stage, "fate": fates})
        for stage, own in zip(STAGE_DAYS, losses, strict=True)
        for fates in [np.repeat(["depredated", "flooded", "active"], [*own, 1000 - sum(own)])]
    )
    return nestlib.competing_risks(read_nests(table), STAGE_DAYS).loc[["depredated", "flooded"]]


def test_a_cause_takes_only_the_nests_that_reach_its_stage():
    losses = np.array([[50, 10], [5, 25]])
    assert causes_in(losses)["overall"].tolist() == approx(tolls(losses / 1000))


@pytest.mark.parametrize("losses", [[[45, 15], [30, 10]], [[50, 10], [5, 25]], [[40, 0], [0, 30]]])
def test_the_error_of_a_causes_toll_is_that_of_repeating_the_study(losses):
    losses, rng = np.array(losses), np.random.default_rng(1)
    again = [rng.multinomial(1000, [*own, 1 - sum(own)], 4000)[:, :2] for own in losses / 1000]
    spread = np.std([tolls(study / 1000) for study in np.stack(again, axis=1)], axis=0)
    assert causes_in(losses)["overall_se"].tolist() == approx(spread, rel=0.04)


@pytest.mark.parametrize("first_age", [0, 1])
def test_a_failure_around_hatching_is_shared_by_the_chance_of_each_day(first_age):
    # Eggs are laid on day 1 and hatch on day 7, midway between the visits of days 4 and 10.
    seen = [(day, "active") for day in (1, 4, 10)]
    log = visit_log([
        ([*seen[:1], (4, "failed")], 20),
        ([*seen[:2], (10, "failed")], 30),
        ([*seen, (13, "failed")], 5),
        ([*seen, (13, "fledged")], 45),
    ])  # fmt: skip
    log["age"] = log["date"] - 1 + first_age
    records = read_nests(log, days={"egg": 6, "nestling": 6}, fledging="on-visit")
    found = nestlib.survival_by(records, "stage")

    # Three days of eggs are survived by 80 of 100 nests, and three of nestlings by 45 of 50.
    def deviance(logits):
        egg, nestling = expit(logits) ** 3
        chances = np.array([egg, egg * nestling, nestling])
        return binomial_deviance(np.array([100, 80, 50]), np.array([20, 30, 5]), chances)

    rates = expit(minimize(deviance, [2, 2]).x)
    on_day = -np.diff(np.cumprod([1, *np.repeat(rates, 3)]))
    of_eggs = on_day[:3].sum() / on_day.sum()
    assert found["dsr"].tolist() == approx(rates, abs=1e-5)
    assert found["failures"].tolist() == approx([20 + 30 * of_eggs, 35 - 30 * of_eggs], abs=1e-3)
    assert found["exposure"].sum() == approx(20 * 1.5 + 30 * (3 + 3) + 5 * (9 + 1.5) + 45 * 12)


@pytest.mark.parametrize("first_age", [0, 1])
def test_no_nest_is_at_risk_beyond_the_age_of_fledging(first_age):
    # Both intervals hold five days of risk, since the young are due to leave on day 11.
    seen = [(1, "active"), (6, "active")]
    log = visit_log([
        ([seen[0], (6, "failed")], 20),
        ([*seen, (15, "failed")], 16),
        ([*seen, (15, "fledged")], 64),
    ])  # fmt: skip
    log["age"] = log["date"] - 1 + first_age
    records = read_nests(log, days=10, fledging="between-visits")
    assert nestlib.constant_survival(records).estimate == approx(0.8 ** (1 / 5))


def test_fledging_between_visits_leaves_the_daily_risk_unbiased_without_ages():
    # Just the nests expected of visits every 8 days, if they fledge after 9 to 24 days.
    daily, rows = 0.96, []
    for period in range(9, 25):
        for seen in range(0, period, 8):
            lost = daily**seen - daily ** min(seen + 8, period)
            rows.append((1, 1 + seen, 9 + seen, 1, round(10_000 * lost)))
        rows.append((1, 1 + seen, 9 + seen, 0, round(10_000 * daily**period)))
    records = read_nests(pd.DataFrame(rows, columns=[*MARK, "Freq"]), fledging="between-visits")
    assert 1 - nestlib.constant_survival(records).estimate == approx(1 - daily, rel=0.005)


def test_nests_begun_on_the_first_day_meet_the_rates_from_time_zero(unequal_nests):
    models = fit_survival(watched_daily(*unequal_nests), "Time")
    start, slope = models.best.coefficients
    assert models.nest_success(10)["estimate"].item() == approx(
        expit(start + slope * np.arange(10)).prod()
    )


@pytest.mark.parametrize("age, stands_for", [(10, 0.8**-10), (19, 50)])
def test_a_nest_found_late_stands_for_those_that_failed_first_up_to_fifty(age, stands_for):
    # Each is watched for a day. The good ones are found at once, and stand for themselves.
    rows = [
        (1, 1, 2, 1, 0, "good", 5),
        (1, 2, 2, 0, 0, "good", 95),
        (1, 1, 2, 1, age, "poor", 2),
        (1, 2, 2, 0, age, "poor", 8),
    ]
    table = pd.DataFrame(rows, columns=[*MARK, "AgeFound", "cover", "Freq"])
    table["Freq"] *= 100  # In so large a study, the cap for small ones is above 50.
    expected = np.average([0.95**20, 0.8**20], weights=[100, 10 * stands_for])
    found = fit_survival(table, "cover").nest_success(20)["estimate"].item()
    assert found == approx(expected, rel=1e-5)
