"""A made-up study of ringed females, and how near `nestlib new --from` comes to its truth.

The birds share no code with nestlib, and break its assumptions: first eggs are skewed, stages and
waits vary, and re-nesting falls in a straight line. The observer misses nests that fail early.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd


def ringed_study(females, seed, search=0.15, named=1.0):
    """The observer's table, and the true young per female.

    `search` is her daily chance of finding a nest, and `named` of then telling whose it is.
    """
    rng, rows, total = np.random.default_rng(seed), [], 0
    for female in range(females):
        day, new_year = 110 + round(rng.gamma(4, 4)), pd.Timestamp(2020 + female % 3, 1, 1)
        while True:
            hatching, period = 14, 26 + rng.integers(-1, 2)
            lost = np.flatnonzero(
                rng.random(period) > np.where(np.arange(period) < hatching, 0.955, 0.97)
            )
            life = lost[0] + 1 if len(lost) else period
            young = 0 if len(lost) else 1 + rng.binomial(4, 0.6)
            total += young
            if (found := rng.geometric(search) - 1) < life:
                days = {
                    "first_egg": 0,
                    "found": found,
                    "hatch_date": hatching if life > hatching else np.nan,
                    "end": life,
                }
                rows.append({
                    "nest": f"n{len(rows)}",
                    "female": f"F{female // 3}" if found + rng.geometric(named) <= life else None,
                    **{k: new_year + pd.Timedelta(days=1) * (day + n) for k, n in days.items()},
                    "fate": "fledged" if young else "failed",
                    "young": young,
                })  # fmt: skip
            day += life
            if rng.random() > np.interp(day, [150, 195], [0.6 if young else 0.95, 0]):
                break
            day += round(rng.gamma(8, 2 if young else 1))
    return pd.DataFrame(rows), total / females


def recovered(table):
    """The fecundity of the file that `new --from` writes, in the current folder."""
    from nestlib import load_species, mean_season
    from nestlib.commands.new import new_species

    table.to_csv("nests.csv", index=False)
    Path("bird.yaml").unlink(missing_ok=True)
    new_species("bird", [Path("nests.csv")])
    return mean_season(load_species("bird.yaml")).fecundity


if __name__ == "__main__":
    import contextlib

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for search, named in ((1, 1), (0.15, 1), (0.15, 0.3)):
            errors = []
            for seed in range(8):
                table, truth = ringed_study(600, seed, search, named)
                with (
                    Path(os.devnull).open("w", encoding="utf-8") as quiet,
                    contextlib.redirect_stdout(quiet),
                ):
                    errors.append(recovered(table) / truth - 1)
            print(
                f"search {search}, named {named}: mean {np.mean(errors):+.1%}, worst"
                f" {max(errors, key=abs):+.1%}"
            )
