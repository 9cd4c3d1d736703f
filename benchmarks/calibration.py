"""Do intervals and tests keep their promises? Seeded simulations with known truth.

.venv/bin/python benchmarks/calibration.py      (half an hour; the tests run short versions)
"""

import sys
import tempfile
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import yaml
from fieldwork import Study, marks_columns
from made_up import MALLARD, mallard_like
from scipy.special import expit, logit
from studies import by_stage

import nestlib

SONGBIRD = {
    "analysis": "species",
    "first_egg_day": {"mean": 130, "sd": 7},
    "build_days": {"min": 3, "max": 6},
    "egg_days": 15,
    "nestling_days": 11,
    "wait_after_failure": 5,
    "wait_after_success": 11,
    "daily_survival": {"egg": 0.955, "nestling": 0.97},
    "brood": {"clutch": 4.0, "hatch": 0.9, "fledge": 0.9},
    "renesting": {"logistic": {"midpoint": 180, "width": 7, "peak": 0.85}},
}
TRUE_FECUNDITY = nestlib.mean_season(nestlib.Species.check(SONGBIRD)).fecundity


def covers(row, truth):
    return bool(row["low"] <= truth <= row["high"])


def survival_coverage(studies):
    """The share of studies of 300 nests in which each 95% interval holds the truth."""
    success = expit(MALLARD[0] + MALLARD[1] * np.arange(35) + MALLARD[2] * 0.5).prod()
    rows = []
    for seed in range(studies):
        models = nestlib.fit_survival(mallard_like(300, seed), "NestAge + PpnGrass")
        found = {
            name: covers(row, b)
            for (name, row), b in zip(models.best.summary().iterrows(), MALLARD, strict=True)
        }
        found["nest success"] = covers(
            models.nest_success(35, first_age=0, PpnGrass=0.5).iloc[0], success
        )
        found["constant daily survival"] = covers(
            vars(nestlib.constant_survival(aged(study([0.04], seed)))), 0.96
        )
        rows.append(found)
    return pd.DataFrame(rows).mean()


def study(risks, seed, latest_found=None):
    """Visits to 300 nests begun, which last 20 days and have these daily risks in equal shares."""
    nests = Study(
        lambda nests, age: logit(1 - nests[["risk"]].to_numpy()),
        {"egg": 20},
        begun=300,
        traits=lambda rng, n: {"risk": rng.choice(risks, n)},
        latest_found=latest_found,
    )
    return nests.log(seed).drop(columns=["risk", "stage"])


def aged(log):
    return nestlib.read_nests(log, days=20)


def ageless(log):
    table = marks_columns(log).drop(columns="first_egg")
    return nestlib.read_nests(table, fledging="between-visits")


# Each case's records, and the model that is tested against them.
FIT_CASES = {
    "one risk, MARK's columns, no ages": (lambda seed: ageless(study([0.05], seed)), "1"),
    "true NestAge + PpnGrass": (lambda seed: mallard_like(200, seed), "NestAge + PpnGrass"),
    "Green's mixture, found at any age": (lambda seed: aged(study([0.02, 0.2], seed)), "1"),
    "Green's mixture, found by day 3, no ages": (lambda s: ageless(study([0.02, 0.2], s, 3)), "1"),
    "Green's mixture, found at any age, no ages": (lambda s: ageless(study([0.02, 0.2], s)), "1"),
}
WEAK = "Green's mixture, found at any age, no ages"  # Shown as a known limit, with no target.


def rejections(case, studies, replicates=99):
    records, model = FIT_CASES[case]
    fits = (nestlib.fit_survival(records(seed), model) for seed in range(studies))
    tests = (
        nestlib.goodness_of_fit(fit, replicates=replicates, seed=seed + 10**6)
        for seed, fit in enumerate(fits)
    )
    return np.mean([test.p_value <= 0.05 for test in tests])


def dates(days):
    return (pd.Timestamp("2022-12-31") + pd.to_timedelta(np.asarray(days), "D")).strftime(
        "%d/%m/%Y"
    )


def write_field_season(folder, females, seed):
    """A population's nests, an observer's log of them, and a species file naming it."""
    eggs = np.array(
        [day for season in by_hand.females(SONGBIRD, females, seed) for day in season[0]]
    )
    rates, stages = SONGBIRD["daily_survival"], {"egg": 15, "nestling": 11}
    survival = by_stage(rates["egg"], 15, rates["nestling"], 11)
    log = Study(survival, stages, len(eggs), first_eggs=lambda rng, n: eggs).log(seed)
    log = log.assign(date=dates(log["date"]), first_egg=dates(log["first_egg"]))
    log.rename(columns={"date": "Visit date"}).to_csv(folder / "nests.csv", index=False)
    (folder / "bird.yaml").write_text(
        yaml.safe_dump(SONGBIRD | {"daily_survival": {"records": "nests.csv"}}), "utf-8"
    )
    return folder / "bird.yaml"


def fecundity_coverage(studies):
    with tempfile.TemporaryDirectory() as folder:
        found = []
        for seed in range(studies):
            species = nestlib.load_species(write_field_season(Path(folder), 150, seed))
            low, high = nestlib.draw_seasons(species, draws=500, seed=seed).intervals()["fecundity"]
            found.append(low <= TRUE_FECUNDITY <= high)
    return np.mean(found)


def estimated_curve(folder, source, females, seed):
    """The species with its curve estimated from one kind of record of so many females."""
    seasons = by_hand.females(SONGBIRD, females, seed)
    curve = {source: "curve.csv"}
    if source == "marked_females":
        rng = np.random.default_rng(seed)
        ends = rng.integers(135, 215, females)
        again = rng.random(females) < [
            by_hand.chance_to_renest(SONGBIRD, False, 1, day) for day in ends
        ]
        table = pd.DataFrame({"End date": dates(ends), "Renested": np.where(again, "yes", "no")})
    elif source == "moult_dates":
        table, curve["moult_lag"] = (
            pd.DataFrame({"Moult": dates([season[4] + 6 for season in seasons])}),
            6,
        )
    else:
        table = pd.DataFrame({"First egg": dates([day for season in seasons for day in season[0]])})
    table.to_csv(folder / "curve.csv", index=False)
    (folder / "bird.yaml").write_text(yaml.safe_dump(SONGBIRD | {"renesting": curve}), "utf-8")
    return nestlib.load_species(folder / "bird.yaml")


def curve_recovery(source, studies):
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for seed in range(studies):
            species = estimated_curve(Path(folder), source, 200, seed)
            low, high = nestlib.draw_seasons(species, draws=200, seed=seed).intervals()["fecundity"]
            rows.append(
                species.renesting.fitted.evidence | {"covered": low <= TRUE_FECUNDITY <= high}
            )
    return pd.DataFrame(rows).mean()


def main():
    missed = []

    def show(name, value, low, high):
        print(f"{name:58}{value:7.1%}   (wanted {low:.0%} to {high:.0%})", flush=True)
        missed.append(not low <= value <= high)

    for name, value in survival_coverage(2000).items():
        show(f"Coverage, {name}", value, 0.93, 0.97)
    for case in FIT_CASES:
        if "mixture" not in case:
            show(f"Rejected, {case}", rejections(case, 1000), 0.03, 0.07)
        elif case == WEAK:
            print(f"{f'Rejected, {case}':58}{rejections(case, 200):7.1%}   (a known limit)")
        else:
            show(f"Rejected, {case}", rejections(case, 200), 0.5, 1)
    show("Coverage, fecundity from a visit log", fecundity_coverage(600), 0.92, 0.98)
    print(f"Mean fitted curve; the truth is {SONGBIRD['renesting']['logistic']}")
    sources = ("marked_females", "moult_dates", "first_egg_dates")
    print(pd.DataFrame({source: curve_recovery(source, 200) for source in sources}).T.round(3))
    sys.exit(any(missed))


if __name__ == "__main__":
    main()
