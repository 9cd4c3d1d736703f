"""A made-up field study, in which the observer knows only what she sees.

She comes upon a nest at some age, if it is still active, and returns at irregular gaps. Hatching,
fledging and failure all happen between her visits. Nothing here is shared with nestlib.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit


def no_traits(rng, nests):
    return {}


def even_season(rng, nests):
    return rng.integers(120, 180, nests)


@dataclass(frozen=True)
class Study:
    """`logit(nests, age)` is that of daily survival, [nest, age], before site and year effects."""

    logit: Callable
    stages: dict = field(default_factory=lambda: {"egg": 14, "nestling": 12})
    begun: int = 500
    traits: Callable = no_traits
    first_eggs: Callable = even_season
    gaps: tuple = (3, 5)
    earliest_found: int = 0
    latest_found: int | None = None
    found: int | None = None  # She stops searching when she has so many nests.
    spread: int = 2  # Fledging comes up to so many days early or late; hatching, half as many.
    unknown: float = 0.03  # The chance at each return that she loses track of the nest instead.
    groups: dict = field(default_factory=dict)  # {"site": (how many, sd of their effects)}
    cause: Callable | None = None  # From (rng, age at failure) to the word that she writes.
    unsure: tuple = (0, 0)  # The shares of failures and of successes whose end she cannot read.
    age_error: float = 0  # The sd of her error in the day of a nest's first egg.
    group_traits: dict = field(default_factory=dict)  # {"voles": "year"}, which have no effect

    @property
    def days(self):
        return sum(self.stages.values())

    def nests(self, rng, begun, fresh_groups=False):
        """The nests begun, with the age at which each would fledge and its daily survival."""
        nests = pd.DataFrame({"first_egg": self.first_eggs(rng, begun), **self.traits(rng, begun)})
        nests["late"] = rng.integers(-self.spread, self.spread + 1, begun)
        effect = np.zeros(begun)
        for name, (count, sd) in self.groups.items():
            count = begun if fresh_groups else count
            group = rng.integers(0, count, begun)
            nests[name] = np.char.add(name[0].upper(), group.astype(str))
            effect += rng.normal(0, sd, count)[group]
            for trait in (trait for trait, of in self.group_traits.items() if of == name):
                nests[trait] = rng.normal(size=count).round(2)[group]
        age = np.arange(self.days + self.spread)
        shifted = age - self._hatches_late(nests)[:, None] * (age > self.days / 4)
        logit = self.logit(nests, shifted) + effect[:, None] + 0 * age
        return nests, np.where(age < self.days + nests["late"].to_numpy()[:, None], expit(logit), 1)

    def _hatches_late(self, nests):
        return np.trunc(nests["late"].to_numpy() / 2).astype(int)

    def true_success(self):
        """The mean over very many nests begun, at very many sites."""
        _, daily = self.nests(np.random.default_rng(0), 400_000, fresh_groups=True)
        return daily.prod(axis=1).mean()

    def log(self, seed):
        """Her log of visits."""
        rng = np.random.default_rng([seed, 11])
        nests, daily = self.nests(rng, self.begun)
        fledges = self.days + nests["late"].to_numpy()
        lived = (daily.cumprod(axis=1) > rng.random((self.begun, 1))).sum(axis=1)
        fails = lived < fledges
        ends = np.where(fails, lived + 1, fledges)  # The first age at which it is seen empty.
        latest = self.days - 1 if self.latest_found is None else self.latest_found
        age = rng.integers(self.earliest_found, latest + 1, self.begun)
        nest = np.flatnonzero(age < ends)[: self.found]
        age, status, visits = age[nest], np.full(len(nest), "active", object), []
        while len(nest):
            visits.append(pd.DataFrame({"nest": nest, "age": age, "status": status}))
            nest, age = nest[status == "active"], age[status == "active"]
            age = age + rng.integers(self.gaps[0], self.gaps[1] + 1, len(nest))
            status = np.where(fails[nest], "failed", "fledged").astype(object)
            if self.cause:
                status = np.where(fails[nest], self.cause(rng, lived[nest]), status)
            status[age < ends[nest]] = "active"
            status[rng.random(len(nest)) < self.unknown] = "unknown"
        log = pd.concat(visits).sort_values(["nest", "age"], ignore_index=True)
        own = nests.iloc[log["nest"]].reset_index(drop=True)
        age = log.pop("age")
        shifted = age - self._hatches_late(own) * (age > self.days / 4)
        stage = np.searchsorted(np.cumsum(list(self.stages.values()))[:-1], shifted, side="right")
        log["date"] = own["first_egg"] + age
        log["stage"] = pd.Series(np.array(list(self.stages))[stage]).where(
            log["status"] == "active"
        )
        unsure = rng.random(self.begun) < np.where(fails, *self.unsure)
        log.loc[unsure[log["nest"]] & (log["status"] != "active"), "status"] = "unknown"
        own["first_egg"] += (
            rng.normal(0, self.age_error, self.begun).round().astype(int)[log["nest"]]
        )
        return pd.concat([log, own.drop(columns="late")], axis=1)


def marks_columns(log, ended=False):
    """The log as one row a nest. A nest's last present day is that of its last active visit."""
    log = log if ended else log[log["status"] != "unknown"]
    nests = log.groupby("nest")
    last = nests["status"].last()
    days = {
        "FirstFound": nests["date"].min(),
        "LastPresent": log[log["status"] == "active"].groupby("nest")["date"].max(),
        "LastChecked": nests["date"].max(),
        "Fate": last.replace("active", "unknown"),
    }
    return pd.DataFrame(days).join(
        nests.first().drop(columns=["date", "status", "stage"], errors="ignore")
    )
