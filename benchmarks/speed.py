"""Time nestlib beside its baselines, after checking that their answers agree.

python benchmarks/speed.py [--json]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
if __name__ == "__main__" and VENV.exists() and Path(sys.prefix) != ROOT / ".venv":
    sys.exit(subprocess.call([VENV, *sys.argv]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the nestlib command does

import json  # noqa: E402

import numpy as np  # noqa: E402
from baselines import donovan_figure_4, simulate_by_day  # noqa: E402
from made_up import in_groups, mallard_like  # noqa: E402

import nestlib  # noqa: E402
from nestlib.fecundity.exact import calendars  # noqa: E402
from nestlib.papers.donovan_2008.bounds import fecundity_curves  # noqa: E402

TARGETS = {
    "simulate": 100,
    "exact": 100,
    "bounds": 15,
    "fit_glm": 15,
    "fit_optim": 60,
    "fit_glmer": 10,
    "fit_glmer_pairs": 5,
}
PATTERNS = [[2, 2, 2], [1, 2, 3], [3, 2, 1]]
REDSTART = nestlib.load_species(ROOT / "params/species/black_redstart.yaml")
((_, BY_DAY),) = calendars(REDSTART)
PAPER = {"nest_success": 0.4, "young_per_success": 2, "max_attempts": 3, "max_brood_size": 3}
MODELS = [nestlib.DonovanModel(rules="donovan2008", max_broods=j, **PAPER) for j in (1, 2, 3)]


def seconds(work, repeat, number=1):
    """The best of several runs, which is the least disturbed by whatever else the machine does."""
    return min(timeit.repeat(work, number=number, repeat=repeat)) / number


def in_turn(ours, baseline, turns, repeat, number=1):
    """Each side's best, taking turns so that both meet the machine's quiet moments."""
    times = [(seconds(ours, repeat, number), seconds(baseline, 1)) for _ in range(turns)]
    return tuple(map(min, zip(*times, strict=True)))


def agree(name, ours, theirs, tolerance):
    if not np.all(abs(np.asarray(ours) - theirs) <= tolerance):
        sys.exit(f"{name}: the answers disagree.\nours {ours}\nbaseline {theirs}")


def our_simulation():
    return nestlib.simulate_season(REDSTART, females=1_000_000, seed=1)


def simulate():
    young, attempts = simulate_by_day(BY_DAY, 1_000_000, 1)
    ours = our_simulation()
    for count, theirs in ((ours.fecundity, young), (ours.attempts, attempts)):
        agree("simulate", count.mean, theirs.mean(), 4 * theirs.std() * np.sqrt(2 / len(theirs)))
    return in_turn(our_simulation, lambda: simulate_by_day(BY_DAY, 1_000_000, 1), 5, 20)


def exact():
    """We start from the species. The baseline is spared laying out its daily tables."""
    young, _ = simulate_by_day(BY_DAY, 10_000, 1)
    agree("exact", nestlib.mean_season(REDSTART).fecundity, young.mean(), 4 * young.std() / 100)
    baseline = partial(simulate_by_day, BY_DAY, 10_000, 1)
    return in_turn(partial(nestlib.mean_season, REDSTART), baseline, 200, 1, 100)


def our_figure_4():
    return fecundity_curves(MODELS, PATTERNS)


def bounds():
    ours = our_figure_4()[["min", "mean", "max"]].to_numpy().reshape(3, 100, 3, 3).swapaxes(1, 2)
    agree("bounds", ours, donovan_figure_4([1, 2, 3], PATTERNS), 1e-9)
    return in_turn(our_figure_4, lambda: donovan_figure_4([1, 2, 3], PATTERNS), 10, 5)


def in_r(script, nests, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        nests.to_csv(Path(folder, "nests.csv"), index=False)
        words = ["Rscript", ROOT / "benchmarks" / script, Path(folder, "nests.csv")]
        return subprocess.check_output([*words, *arguments], text=True)


def mixed_fits():
    has_lme4 = ["Rscript", "-e", "library(lme4)"]
    if not shutil.which("Rscript") or subprocess.run(has_lme4, capture_output=True).returncode:
        print("Skipping fit_glmer: lme4 is not installed (Debian: r-cran-lme4).", file=sys.stderr)
        return {}
    return {
        "fit_glmer": mixed_fit(10_000, site=100, year=20),
        "fit_glmer_pairs": mixed_fit(5_000, female=1000, male=1000),
    }


def mixed_fit(count, **sizes):
    nests = in_groups(count, seed=1, **sizes)
    formula = " + ".join(["cover", *(f"(1|{name})" for name in sizes)])

    def fit():
        best = nestlib.fit_survival(nests, formula).best
        return [*best.summary()[["estimate", "se"]].to_numpy().T.ravel(), *best.random.sd.values()]

    time, *theirs = map(float, in_r("glmer.R", nests, *sizes).split())
    # lme4's errors come from coarse differences, and differ from ours by up to a few percent.
    slack = np.array([0.001, 0.001, 0.03, 0.03, 0.002, 0.002])
    agree("glmer", fit(), theirs, slack * np.abs(theirs))
    return seconds(fit, 5), time


def fits():
    if not shutil.which("Rscript"):
        print(
            "Skipping fit_glm and fit_optim: R is not installed (Debian: r-base-core).",
            file=sys.stderr,
        )
        return {}
    nests = mallard_like(56_500, seed=1)

    def fit():
        return nestlib.fit_survival(nests, "NestAge + PpnGrass").best.summary()

    ours, found = fit(), {}
    for name, *numbers in map(str.split, in_r("fits.R", nests).splitlines()):
        time, *theirs = map(float, numbers)
        # optim has our likelihood. glm gives each failure its interval's middle age, which shrinks
        # the age slope by the variance of age within intervals over that between them, about 2%;
        # and it takes errors from the expected information, as if exposures were fixed beforehand.
        slack = (0.03, 0.06) if name == "glm" else (0.0005, 0.001)
        agree(name, ours["estimate"], theirs[:3], slack[0] * abs(ours["estimate"]))
        agree(name, ours["se"], theirs[3:], slack[1] * ours["se"])
        found[f"fit_{name}"] = seconds(fit, 10), time
    return found


if __name__ == "__main__":
    times = {"simulate": simulate(), "exact": exact(), "bounds": bounds(), **fits(), **mixed_fits()}
    if "--json" in sys.argv:
        print(
            json.dumps(
                {key: {"ours": ours, "baseline": theirs} for key, (ours, theirs) in times.items()}
            )
        )
    else:
        print(f"{'':20}{'ours (s)':>12}{'baseline (s)':>14}{'times faster':>14}{'target':>8}")
        for key, (ours, theirs) in times.items():
            print(
                f"{key:20}{ours:12.3g}{theirs:14.3g}{theirs / ours:14.0f}{TARGETS.get(key, ''):>8}"
            )
