"""The made-up study behind an exercise and the example records, whose observer has perfect luck.

Its numbers must not change, since students' answers rest on them. To test an estimator, use the
study in benchmarks/fieldwork.py, whose observer knows only what she sees.
"""

import numpy as np
import pandas as pd


def simulate_visits(
    first_eggs: np.ndarray,
    daily_survival: np.ndarray,
    *,
    egg_days: int,
    visit_every: tuple[int, int] = (3, 5),
    latest_found: int | None = None,
    seed: int,
) -> pd.DataFrame:
    """Visits to nests begun on these days, whose survival is `daily_survival[nest, age]`.

    A nest is come upon at a random age, and enters the log if it is still active. The observer
    returns every few days, and on the days of hatching and fledging. `nest` indexes the inputs.
    """
    rng = np.random.default_rng(seed)
    nests, length = len(first_eggs), np.shape(daily_survival)[-1]
    lived = (np.cumprod(daily_survival, axis=-1) > rng.random((nests, 1))).sum(axis=1)
    age = rng.integers(0, (length - 1 if latest_found is None else latest_found) + 1, nests)
    nest = np.flatnonzero(age <= lived)
    age, visits = age[nest], []
    while True:
        status = np.where(age > lived[nest], 2, age == length)
        day = first_eggs[nest] + age
        visits.append(pd.DataFrame({"nest": nest, "day": day, "age": age, "status": status}))
        nest, age = nest[status == 0], age[status == 0]
        if not len(nest):
            break
        due = age + rng.integers(visit_every[0], visit_every[1] + 1, len(nest))
        age = np.minimum(due, np.where(age < egg_days, egg_days, length))
    log = pd.concat(visits).sort_values(["nest", "day"], ignore_index=True)
    words = np.array(["active", "fledged", "failed"])
    stage = pd.Series(np.where(log["age"] < egg_days, "egg", "nestling"))
    return log.assign(status=words[log["status"]], stage=stage.where(log["status"] == 0))
