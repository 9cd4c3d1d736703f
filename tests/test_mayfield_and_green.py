import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nestlib import InputError, TwoRisks, homogeneity_test, mayfield
from nestlib.chi_squared import pooled_chi_squared
from nestlib.papers.mayfield_1961 import simulate_discovery


@pytest.mark.parametrize("losses", [0, 1, 35])
def test_the_daily_interval_is_wilsons(losses):
    expected = stats.binomtest(878 - losses, 878).proportion_ci(method="wilson")
    found = mayfield(losses, 878)
    assert (found.low, found.high) == approx(tuple(expected))


def test_a_products_error_and_interval_hold_in_simulation():
    rng = np.random.default_rng(1)
    losses = zip(rng.binomial(878, 0.04, 3000), rng.binomial(735, 0.03, 3000), strict=True)
    found = [mayfield(a, 878) ** 14 * mayfield(b, 735) ** 9 for a, b in losses]
    assert np.mean([p.low < 0.96**14 * 0.97**9 < p.high for p in found]) == approx(0.95, abs=0.015)
    assert np.mean([p.se for p in found]) == approx(np.std([p.estimate for p in found]), rel=0.05)


@pytest.mark.parametrize("losses, exposure", [(5, 0), (-1, 10), (11, 10)])
def test_impossible_exposure_is_refused(losses, exposure):
    with pytest.raises(InputError, match="nest-days"):
        mayfield(losses, exposure)


def test_late_finding_flatters_and_dropping_unknown_fates_depresses():
    found = simulate_discovery(
        [(14, 0.96), (9, 0.97)], latest_found=22, unfinished=0.4, nests=1000, studies=400, seed=1
    )
    apparent, cautious, exposure = found.mean()
    active = np.cumprod([1] + [0.96] * 14 + [0.97] * 9)
    assert apparent == approx(active[-1] / active[:-1].mean(), abs=0.004)
    assert exposure == approx(active[-1], abs=0.005)
    assert cautious < active[-1] - 0.05


def test_greens_equation_as_printed_and_by_simulation():
    mix = TwoRisks(0.75, 0.2, 0.02, 20)
    young, adult = 0.75 * (1 - 0.8**20), 0.25 * (1 - 0.98**20)
    assert mix.apparent_risk == approx((young + adult) / (young / 0.2 + adult / 0.02))
    days, failed = mix.simulate(nests=400_000, studies=1, seed=1)
    assert failed.sum() / days.sum() == approx(mix.apparent_risk, rel=0.006)


@pytest.mark.parametrize("risk", [0, 0.05, 1])
def test_one_risk_has_no_bias(risk):
    assert TwoRisks(0.3, risk, risk, 20).apparent_success == approx((1 - risk) ** 20)


@pytest.mark.parametrize("young_risk, low, high", [(0.05, 0.03, 0.07), (0.3, 0.8, 1)])
def test_size_and_power_of_greens_test(young_risk, low, high):
    studies = zip(
        *TwoRisks(0.5, young_risk, 0.05, 20).simulate(nests=300, studies=1500, seed=2), strict=True
    )
    assert (
        low
        <= np.mean([homogeneity_test(*study, nest_days=20).p_value < 0.05 for study in studies])
        <= high
    )


def test_greens_test_refuses_nests_left_early():
    with pytest.raises(InputError, match="last all"):
        homogeneity_test([3, 20], [False, False], nest_days=20)


def test_small_categories_are_pooled():
    found = pooled_chi_squared([1, 7, 20, 10, 2], [3, 3, 20, 12, 2])
    assert (found.statistic, found.p_value) == approx(
        tuple(stats.chisquare([8, 20, 12], [6, 20, 14]))
    )
    assert np.isnan(pooled_chi_squared([3, 4], [1, 1]).p_value)
