"""The calculated sentences of the papers' notebooks stay true at the limits of their inputs."""

import re

import pytest
from conftest import ROOT
from test_notebooks import LIGHT, shown  # noqa: F401

ALBATROSS = {"species": "species/black_browed_albatross.yaml", "females": 100}


@pytest.fixture
def text_of(shown):  # noqa: F811
    def run(analysis, changes):
        return shown(ROOT / "params" / f"{analysis}.yaml", LIGHT[analysis] | changes)[1]

    return run


def test_mayfield_compares_no_methods_if_every_nest_fails_at_once(text_of):
    text = text_of("mayfield_1961", {"incubation.losses": 878, "incubation.days": 1})
    assert "Too few simulated nests survive" in text
    assert "over 1 day of incubation" in text


def test_equal_risks_have_no_difference_to_detect(text_of):
    text = text_of("green_1977", {"young_risk": 0.02})
    assert "no difference to detect" in text
    assert "detects the difference" not in text


def test_reversed_risks_still_have_a_difference_to_detect(text_of):
    text = text_of("green_1977", {"young_risk": 0.02, "adult_risk": 0.2})
    assert "detects the difference" in text
    assert "do not seem to produce fewer" in text


def test_one_row_of_greens_table_claims_no_trend(text_of):
    text = text_of("green_1977", {"young_nests": 400})
    assert "71.4 nests succeed in total. Mayfield's estimate is 40.8" in text
    assert "do not seem" not in text


@pytest.mark.slow
@pytest.mark.parametrize("success, allowed", [(1, "0.975 to 1."), (0.01, "0 to 0.035.")])
def test_donovans_range_of_nest_success_holds_only_probabilities(text_of, success, allowed):
    changes = {"nest_success": success, "bin_width": 0.05, "rules": "standard"}
    text = text_of("donovan_2008", changes)
    assert re.search(rf"allow a nest success from {re.escape(allowed)}(?!\d)", text)
    assert "all patterns give the same fecundity" in text


@pytest.mark.slow
@pytest.mark.parametrize("success, sentence", [(0, "No nest succeeds"), (1, "can hardly raise it")])
def test_no_gain_is_predicted_at_the_ends_of_nest_success(text_of, success, sentence):
    text = text_of("etterson_2011", ALBATROSS | {"species.nest_success": success})
    assert sentence in text
    assert "If nest success rose" not in text


@pytest.mark.slow
@pytest.mark.parametrize("success, start, end", [(0.6, 0.6, 0.8), (0.001, 0.02, 0.5)])
def test_with_one_attempt_both_models_gain_in_proportion(text_of, success, start, end):
    text = text_of("etterson_2011", ALBATROSS | {"species.nest_success": success})
    gain = 0.818 * (end - start)  # The share that breed, each with one egg.
    assert f"rose from {start:.2f} to {end:.2f}" in text
    assert (
        f"a change of {gain:+.2f} young per female. The Markov chain predicts {gain:+.2f}" in text
    )
