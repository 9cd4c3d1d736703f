"""The exercise on messy field records. Its numbers are made up."""

import numpy as np
import pandas as pd

from nestlib.classroom.exercise import DIRECTIONS, Numbers, Task, choice, claim
from nestlib.records.read import read_nests
from nestlib.survival.models import fit_survival
from nestlib.survival.rates import apparent_success, constant_survival
from nestlib.survival.study import simulate_visits


def records(n: Numbers) -> list[Task]:
    seed, days = int(n.uniform(0, 1e9)), n.give("days", "Days from first egg to fledging", 24)
    rng = np.random.default_rng(seed + 1)  # Not the stream that decides the nests' fates.
    edge = rng.random(150) < 0.5
    rates = np.where(edge, n.uniform(0.91, 0.96), 0.965)[:, None] * np.ones(days)
    log = simulate_visits(rng.integers(0, 40, len(edge)), rates, egg_days=days, seed=seed)
    clean = pd.DataFrame(
        {
            "nest": [f"N{number + 1}" for number in log["nest"].factorize()[0]],
            "date": (
                (pd.Timestamp("2025-05-01") + pd.to_timedelta(log["day"], "D")).dt.strftime(
                    "%Y-%m-%d"
                )
            ),
            "status": log["status"],
            "habitat": np.where(edge, "edge", "interior")[log["nest"]],
        }
    ).set_axis(pd.RangeIndex(2, len(log) + 2))
    messy, long_watched = clean.copy(), clean.groupby("nest")["date"].transform("size") > 3
    typo = int(rng.choice(clean.index[(clean["status"] == "fledged") & long_watched]))
    vague = rng.choice(
        clean.index[clean["status"] == "failed"], int(n.uniform(7, 12)), replace=False
    )
    messy.loc[typo, "date"] = clean["date"][typo].replace("2025", "2052")
    messy.loc[vague, "status"] = "gone"
    n.give("nests", "The field log", messy)

    truth, dropped = read_nests(clean), read_nests(messy, skip_invalid=True)
    s, careless = constant_survival(truth).estimate, constant_survival(dropped).estimate
    table, apparent = fit_survival(truth, ["1", "habitat"]).table(), apparent_success(truth)
    gain = float(table["aicc"]["1"] - table["aicc"]["habitat"])
    if abs(gain - 2) < 0.3 or not apparent:
        return []
    return [
        Task(
            typo,
            "One slip of the finger would have added 27 years of safe days.",
            {"That row's date is sound. Look at the next one.": typo - 1},
        ),
        choice(
            "higher",
            DIRECTIONS,
            f"It would give {careless:.4f}.",
            "All of those rows are failures. What happens to survival without them?",
        ),
        Task(
            truth.failures,
            "The nests marked gone are among them.",
            {"You left out the nests marked gone. They failed too.": dropped.failures},
        ),
        Task(
            s,
            "That is the maximum likelihood estimate.",
            {
                "That is what comes of skipping the faulty rows. Mend them.": careless,
                "You divided by nests. Daily survival is per nest-day.": apparent.estimate,
            },
            0.0006,
        ),
        Task(
            s**days,
            f"Counting nests would have given {apparent.estimate:.2f}.",
            {
                "That is apparent success. Use the daily rate.": apparent.estimate,
                "That is MARK's product over the whole study. One nest lasts only given.days.": (
                    s ** float(np.ptp(log["day"]))
                ),
                "That is what comes of skipping the faulty rows. Mend them.": careless**days,
            },
            0.006,
        ),
        claim(
            gain > 2,
            f"Habitat changes AICc by {-gain:+.1f}. Even strong support would not show that edges"
            " are the cause.",
            "Look at the column delta: lower AICc is better, and the rule asks for a lead of 2.",
        ),
    ]
