import itertools
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from nestlib import DonovanModel, InputError, bound_fecundity
from nestlib.papers.donovan_2008.as_run import trials_in_any_bin
from nestlib.papers.donovan_2008.bounds import fecundity_curves, fecundity_histograms

PAPER = DonovanModel(
    rules="donovan2008",
    nest_success=0.4,
    young_per_success=2,
    max_broods=1,
    max_attempts=3,
    max_brood_size=3,
)


def tree(p, max_broods):
    """Equations 1 to 5 of the paper: the attempts at each step, from a leaf for every history."""
    leaves, attempts = [(1, 0)], []
    for chance in p:
        leaves = [(share, broods) for share, broods in leaves if broods < max_broods]
        attempts.append(sum(share for share, _ in leaves))
        leaves = [
            leaf
            for share, b in leaves
            for leaf in ((share * (1 - chance), b), (share * chance, b + 1))
        ]
    return attempts


def as_run(p, max_broods):
    """The recursion that the paper's counts reveal."""
    attempts = [1]
    for i, chance in enumerate(p[:-1], start=1):
        attempts.append(attempts[-1] * ((1 - chance) + chance * (i < max_broods)))
    return attempts


def trials(model):
    """Every grid point's nest success and successes, in exact fractions."""
    first, stride, count, over = model.levels()
    for p in itertools.product(
        [Fraction(first + stride * i, over) for i in range(count)], repeat=model.max_attempts
    ):
        attempts = (as_run if model.rules == "donovan2008" else tree)(p, model.max_broods)
        successes = [t * chance for t, chance in zip(attempts, p, strict=True)]
        yield sum(successes) / sum(attempts), [float(s) for s in successes]


@pytest.mark.parametrize("broods, attempts", [(1, 1), (1, 4), (2, 5), (3, 8), (6, 6)])
def test_the_recursion_equals_the_papers_tree(broods, attempts):
    p = np.random.default_rng(attempts).random(attempts)
    model = PAPER.replace(max_broods=broods, max_attempts=attempts, method="sample")
    assert model.outcomes(p)[0] == approx(as_run(p, broods) * p)
    for rules in ("standard", "donovan2008_printed"):
        assert model.replace(rules=rules).outcomes(p)[0] == approx(tree(p, broods) * p)


@pytest.mark.parametrize(
    "broods, published",
    [(1, (1_018_830, 17_544)), (2, (1_010_119, 19_008)), (3, (732_201, 13_353))],
)
def test_the_papers_counts_come_out_to_the_last_digit(broods, published):
    model = PAPER.replace(max_broods=broods)
    assert (trials_in_any_bin(model), bound_fecundity(model).loc["all", "kept"]) == published


def test_the_printed_tree_gives_another_double_brooded_bird():
    printed = bound_fecundity(PAPER.replace(rules="donovan2008_printed", max_broods=2)).loc["all"]
    assert (printed["min"], printed["mean"]) == approx((0.82, 2.28589), abs=1e-5)


@pytest.mark.parametrize("rules", ["donovan2008", "donovan2008_printed", "standard"])
@pytest.mark.parametrize(
    "broods, attempts, step, span",
    [
        (1, 1, 0.01, (0, 1)),
        (1, 2, 0.02, (0, 1)),
        (2, 3, 0.1, (0, 1)),
        (3, 3, 0.05, (0.2, 0.8)),
        (1, 4, 0.2, (0, 1)),
        (2, 5, 0.25, (0, 1)),
        (4, 2, 0.03, (0.1, 1)),
    ],
)
def test_the_sweep_equals_visiting_every_point(rules, broods, attempts, step, span, monkeypatch):
    monkeypatch.setattr("nestlib.papers.donovan_2008.as_run.WHOLE_GRID", 0)  # As for a large grid.
    model = PAPER.replace(
        rules=rules,
        max_broods=broods,
        max_attempts=attempts,
        success_step=step,
        success_range=span,
        bin_width=0.1,
    )
    rising, points = np.linspace(1, 3, attempts), list(trials(model))
    kept = np.array([successes for s, successes in points if model.bin[0] < s < model.bin[1]])
    patterns = [
        y for y in itertools.product(np.arange(1, 7) / 2, repeat=attempts) if sum(y) == 2 * attempts
    ]
    table = bound_fecundity(model, [rising])
    named = rising if rules != "standard" else np.full(attempts, 2)
    for (_, row), young in zip(
        table.iterrows(), (patterns if rules != "standard" else [named], [named]), strict=True
    ):
        fecundity = kept @ np.transpose(young)
        assert row[["kept", "min", "mean", "max"]].tolist() == approx(
            [len(kept), fecundity.min(), fecundity.mean(), fecundity.max()]
        )
    if rules != "standard":
        assert sorted(map(tuple, model.all_patterns(most=10_000))) == sorted(patterns)

    for row in fecundity_curves([model], [rising]).itertuples():
        middle = Fraction(row.nest_success).limit_denominator(100)
        inside = (
            np.array([successes for s, successes in points if abs(s - middle) < Fraction(1, 20)])
            @ named
        )
        assert (row.min, row.mean, row.max) == approx((inside.min(), inside.mean(), inside.max()))


def test_the_field_weighting_shrinks_the_single_brooded_range():
    # The least: 66% succeed at once and 1% of the rest next time, for S = 0.3957.
    assert bound_fecundity(PAPER.replace(rules="standard")).loc[
        "all", ["min", "max"]
    ].tolist() == approx([2 * 0.6634, 2])


@pytest.mark.parametrize("broods, success", [(1, 0.4), (2, 0.08), (2, 0.6), (3, 0.3), (1, 0.9)])
def test_sampling_and_search_agree_with_the_full_grid(broods, success):
    model, patterns = (
        PAPER.replace(max_attempts=4, max_broods=broods, nest_success=success),
        [[3, 2.5, 1.5, 1]],
    )
    grid, search = (
        bound_fecundity(model, patterns),
        bound_fecundity(model.replace(method="sample"), patterns),
    )
    assert (abs(search["mean"] - grid["mean"]) < 4 * search["mean_se"]).all()
    assert search["kept"].iloc[0] == approx(grid["kept"].iloc[0], rel=0.03)
    # The search is not confined to the grid, so it may pass it by what one step of p can add.
    for beyond in (grid["min"] - search["min"], search["max"] - grid["max"]):
        assert beyond.between(-1e-9, 0.01 * 3 * 2).all()


def test_ten_attempts_with_no_limit_on_broods_give_ten_times_s_y():
    model = PAPER.replace(
        rules="standard", max_attempts=10, max_broods=10, nest_success=0.1, method="sample"
    )
    found = bound_fecundity(model).loc["all"]
    assert (found["min"], found["max"]) == approx((20 * 0.095, 20 * 0.105), abs=1e-5)
    assert found["min"] < found["mean"] < found["max"]


def test_the_histogram_has_the_grids_mean():
    percent = fecundity_histograms(PAPER, [], width=0.01)["all"]
    assert percent.sum() == approx(100)
    assert percent @ percent.index / 100 == approx(
        bound_fecundity(PAPER).loc["all", "mean"], abs=0.002
    )


def test_a_huge_grid_is_refused_with_a_step_that_would_do():
    with pytest.raises(InputError, match=r"1.07e\+14 points.*success_step 0.05"):
        PAPER.replace(max_attempts=7)
    assert PAPER.replace(max_attempts=7, success_step=0.05).points == 21**7


def test_an_empty_bin_is_explained():
    with pytest.raises(InputError, match="finer success_step"):
        bound_fecundity(PAPER.replace(max_broods=3, success_step=0.1))
