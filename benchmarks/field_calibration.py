"""Bias and coverage on the made-up studies of `studies.py`, fitted as a user would fit them.

.venv/bin/python benchmarks/field_calibration.py [STUDIES]      (the tests run short versions)
"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit
from scipy.stats import chi2
from studies import BIRD, CASES, SMALL, TRUE_DESERTED, small

import nestlib
from nestlib import analyse_nests

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
SITES = list(zip(WEIGHTS / WEIGHTS.sum(), expit(np.log(19) + 0.5 * NODES), strict=True))
# The share of females whose nests have each true daily survival.
TRUE_KINDS = {
    "Two habitats": [(0.5, 0.9), (0.5, 0.99)],
    "A weak effect of date": [
        (1, {"by_date": {day: expit(3.2 - 0.007 * (day - 160)) for day in range(80, 240)}})
    ],
    "Twenty sites": SITES,
    "Five sites": SITES,
}


@cache
def true_success(name):
    return (CASES | SMALL)[name].study.true_success()


def true_growth(name):
    """From typed rates, so that nothing of the fitted path is in it."""
    kinds = ((share, BIRD | {"daily_survival": rate}) for share, rate in TRUE_KINDS[name])
    return sum(s * nestlib.mean_season(nestlib.Species.check(keys)).growth for s, keys in kinds)


def analysed(name, seed, *more_terms):
    case = CASES[name]
    models = [" + ".join([model, *more_terms]) for model in case.model]
    records = nestlib.read_nests(case.records(seed), **case.options)
    return analyse_nests(records, model=models, days=case.days, bootstrap=99, seed=seed)


def success(name, studies):
    """The bias of nest success, and how often its interval holds the truth."""
    truth, found = true_success(name), [analysed(name, seed).success for seed in range(studies)]
    bias = np.mean([one.estimate for one in found]) - truth
    return {
        "truth": truth,
        "bias": bias,
        "covered": np.mean([f.low <= truth <= f.high for f in found]),
    }


def small_study(name, nests, studies):
    """The same at a small size, and how often it is warned of its flaw, or of anything."""
    case, truth, rows = small(name, nests), true_success(name), []
    for seed in range(studies):
        options = {"model": case.model, "days": case.days, "bootstrap": 0, **case.options}
        result = nestlib.analyse_nests(case.records(seed), **options)
        found, codes = result.success, {warning.code for warning in result.warnings()}
        row = {
            "bias": found.estimate - truth,
            "covered": found.low <= truth <= found.high,
            "flaw named": bool(codes & set(case.causes)),
            "any warning": bool(codes),
        }
        for trait in case.study.group_traits:
            effect = result.models.best.summary().loc[trait]
            row["false effect"] = not effect["low"] < 0 < effect["high"]
        rows.append(row)
    return {"truth": truth, **pd.DataFrame(rows).mean()}


def false_alarms(name, studies):
    """How often a true model is rejected at the 5% level: for NestAge, and by the fit test."""
    aged, rows = "first_egg" in CASES[name].records(0), []
    for seed in range(studies):
        plain = analysed(name, seed)
        rows.append({"fit test": plain.goodness.p_value <= 0.05})
        if aged:
            gain = plain.models.best.deviance - analysed(name, seed, "NestAge").models.best.deviance
            rows[-1]["age effect"] = gain > chi2.isf(0.05, 1)
    return pd.DataFrame(rows).mean().to_dict()


def species_from(name, seed, folder, **changes):
    case = CASES[name]
    case.records(seed).to_csv(Path(folder, "nests.csv"), index=False)
    survival = {"records": "nests.csv", "model": list(case.model), "day_one": 1}
    keys = BIRD | {"daily_survival": survival} | changes
    Path(folder, "bird.yaml").write_text(yaml.safe_dump(keys), "utf-8")
    return nestlib.load_species(Path(folder, "bird.yaml"))


def growth(name, studies):
    truth, rows = true_growth(name), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(studies):
            species = species_from(name, seed, folder)
            draws = nestlib.draw_seasons(species, seed=seed)
            low, high = draws.intervals()["lambda"]
            rows.append((nestlib.mean_season(species).growth - truth, low <= truth <= high))
    return dict(zip(("lambda bias", "lambda covered"), np.mean(rows, axis=0), strict=True))


def deserted(studies):
    """The bias in the share of nests deserted."""
    tolls = [analysed("Two causes", seed).causes["overall"]["deserted"] for seed in range(studies)]
    return np.mean(tolls) - TRUE_DESERTED


def row(name, studies):
    found = success(name, studies * (2 if "sites" in name else 1)) | false_alarms(
        name, studies // 2
    )
    return found | (growth(name, studies) if name in TRUE_KINDS else {})


def main(studies):
    with ProcessPoolExecutor() as pool:
        names = list(CASES)[::-1]  # The slowest first.
        rows = pool.map(row, names, [studies] * len(names))
        table = pd.DataFrame(rows, names).loc[list(CASES)]
        sizes = pd.MultiIndex.from_product([SMALL, (40, 80)])
        rows = pool.map(small_study, *zip(*sizes, strict=True), [studies // 2] * len(sizes))
        smaller = pd.DataFrame(rows, sizes)
    print(table.round(3).to_string(na_rep=""), smaller.round(3).to_string(na_rep=""), sep="\n")
    print(f"Share deserted: truth {TRUE_DESERTED:.3f}, bias {deserted(studies):.3f}")
    biased = any(abs(table["bias"][name]) >= case.most_bias for name, case in CASES.items())
    sys.exit(biased or any(smaller[["covered", "flaw named"]].max(axis=1) < 0.9))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
