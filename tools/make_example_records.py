"""Write the made-up records in params/records. The truth behind them is in this file."""

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.classroom.made_up_study import simulate_visits
from nestlib.workbook.shipped import SHIPPED

rng = np.random.default_rng(2024)
NESTS, EGG_DAYS, NEST_DAYS = 330, 15, 26


def write(table, name):
    text = table.to_csv(index=False, lineterminator="\n")
    path = SHIPPED / "params" / "records" / name
    path.write_text(
        f"# MADE-UP records for practice. No real bird is in this file.\n{text}",
        "utf-8",
        newline="",
    )


def dates(days):
    return (pd.Timestamp("2022-12-31") + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")


first_eggs = np.round(rng.normal(132, 7, NESTS) + rng.choice([0, 18, 40], NESTS)).astype(int)
edge, height = rng.random(NESTS) < 0.45, rng.gamma(6, 0.35, NESTS).round(1)
age = np.arange(NEST_DAYS)
logits = (
    3.1 + 0.45 * (age >= EGG_DAYS) + 0.012 * (first_eggs[:, None] + age - 160) - 0.5 * edge[:, None]
)
log = simulate_visits(first_eggs, expit(logits + 0.2), egg_days=EGG_DAYS, latest_found=18, seed=1)
deserted = (log["age"] <= EGG_DAYS) & (rng.random(len(log)) < 0.25)
visits = {
    "nest": [f"N{number + 1:03d}" for number in log["nest"].factorize()[0]],
    "date": dates(log["day"].to_numpy()),
    "status": (
        log["status"].mask(log["status"] == "failed", np.where(deserted, "abandoned", "depredated"))
    ),
    "stage": log["stage"],
    "first_egg": dates(first_eggs[log["nest"]]),
    "habitat": np.where(edge, "edge", "interior")[log["nest"]],
    "height": height[log["nest"]],
}
write(pd.DataFrame(visits), "made_up_nests.csv")

ends = np.sort(rng.integers(135, 215, 120))
again = rng.random(len(ends)) < 0.92 * expit((180 - ends) / 7)
write(
    pd.DataFrame({"end_date": dates(ends), "renested": np.where(again, "yes", "no")}),
    "made_up_females.csv",
)
