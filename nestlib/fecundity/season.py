"""What a breeding season comes to, whichever way it was solved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nestlib.population.growth import Demography, LifeCycle

if TYPE_CHECKING:
    import pandas as pd

NEGLIGIBLE = 1e-12
COUNTS = ("attempts", "broods", "fecundity")
LABELS = {
    "nest_success": "Nest success",
    "initiation_period": "Clutch initiation period (days)",
    "attempts": "Attempts per female",
    "attempts_sd": "Attempts, sd among females",
    "broods": "Broods per female",
    "broods_sd": "Broods, sd among females",
    "fecundity": "Young per female (fecundity)",
    "fecundity_sd": "Young, sd among females",
    "host_success": "Nests that fledge host young",
    "lambda": "Lambda",
}


@dataclass(frozen=True)
class Distribution:
    """The share of females with each count, from 0."""

    shares: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.shares @ np.arange(len(self.shares)))

    @property
    def sd(self) -> float:
        """Variation among females, not uncertainty about the mean."""
        return float(np.sqrt(self.shares @ (np.arange(len(self.shares)) - self.mean) ** 2))

    def share(self, count: int) -> float:
        return float(self.shares[count]) if count < len(self.shares) else 0.0


@dataclass(frozen=True)
class Season:
    """Attempts, broods and young per female, and when the nests begin.

    `first_eggs[attempt - 1, i]` is the nests per female begun on day `first_day + i`.
    `growth` is lambda, or None for a species without a `population` block.
    `age_shares` holds each age class's share of the females, or is None if there are no classes.

    Parameters
    ----------
    attempts, broods, fecundity
        Each has a `mean`, an `sd` among females, and the `shares` of females with each count.
    first_eggs, first_day, growth, age_shares
        As above.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> season = nestlib.solve_season(bird)
    >>> round(season.nest_success, 3), round(season.attempts.share(1), 3)
    (0.221, 0.066)
    """

    attempts: Distribution
    broods: Distribution
    fecundity: Distribution
    first_eggs: np.ndarray
    first_day: int
    growth: float | None
    demography: Demography | None = None
    own_broods: float | None = None  # With a brood parasite: those that hold any of her own young.
    life_cycle: LifeCycle | None = None
    age_shares: dict[str, float] | None = None

    @property
    def days(self) -> np.ndarray:
        return self.first_day + np.arange(self.first_eggs.shape[1])

    @property
    def nests_by_day(self) -> np.ndarray:
        """The nests per female begun on each of the `days`, over all attempts."""
        return self.first_eggs.sum(axis=0)

    @property
    def nest_success(self) -> float:
        """The share of all nests begun that fledge."""
        return self.broods.mean / self.attempts.mean if self.attempts.mean else 0.0

    @property
    def young_per_brood(self) -> float:
        return self.fecundity.mean / self.broods.mean if self.broods.mean else 0.0

    @property
    def host_success(self) -> float | None:
        """With a brood parasite, the share of all nests begun that fledge any host young."""
        return self.own_broods and self.own_broods / self.attempts.mean

    @property
    def generation_time(self) -> float | None:
        return self.life_cycle.generation_time if self.life_cycle else None

    @property
    def initiation_period(self) -> float:
        """Days from the 10th to the 90th centile of all first eggs."""
        return initiation_period(self.nests_by_day)

    def summary(self) -> "pd.Series":
        import pandas as pd  # Here, because `nestlib season` starts faster without it.

        figures = {"nest_success": self.nest_success, "initiation_period": self.initiation_period}
        for name in COUNTS:
            figures |= {name: getattr(self, name).mean, f"{name}_sd": getattr(self, name).sd}
        if self.host_success is not None:
            figures["host_success"] = self.host_success
        return pd.Series(figures | ({} if self.growth is None else {"lambda": self.growth}))

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in COUNTS}
        return {
            "nest_success": self.nest_success,
            "initiation_period": self.initiation_period,
            "lambda": self.growth,
            "generation_time": self.generation_time,
            "age_shares": self.age_shares,
            "host_success": self.host_success,
        } | {
            name: {"mean": count.mean, "sd": count.sd, "distribution": count.shares.tolist()}
            for name, count in counts.items()
        }

    def __repr__(self) -> str:
        return self.summary().rename(LABELS).to_string(float_format="{:.3f}".format)

    def _repr_html_(self) -> str:
        table = self.summary().rename(LABELS).to_frame("Season")
        return table.to_html(float_format="{:.3f}".format)


def initiation_period(nests: np.ndarray, edges: np.ndarray | None = None) -> float:
    """From the 10th to the 90th centile, with each day's (or window's) nests spread evenly."""
    if not nests.any():
        return 0.0
    edges = np.arange(len(nests) + 1) if edges is None else edges
    by_then = np.append(0, np.cumsum(nests) / nests.sum())
    early, late = np.interp([0.1, 0.9], by_then, edges)
    return float(late - early)


def combine_seasons(seasons: Sequence[tuple[float, Season]]) -> Season:
    """The season of all the females, from each class's share and season."""
    first_day = min(season.first_day for _, season in seasons)

    def mix(arrays: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(np.max([array.shape for array in arrays], axis=0))
        for (share, _), array in zip(seasons, arrays, strict=True):
            total[tuple(map(slice, array.shape))] += share * array
        used = np.flatnonzero(total.reshape(len(total), -1).sum(axis=1) > NEGLIGIBLE)
        total = total[: used.max(initial=0) + 1]
        total.flags.writeable = False
        return total

    counts = ([getattr(season, name).shares for _, season in seasons] for name in COUNTS)
    attempts, broods, fecundity = (Distribution(mix(shares)) for shares in counts)
    eggs = [np.pad(s.first_eggs, ((0, 0), (s.first_day - first_day, 0))) for _, s in seasons]
    demography = life_cycle = growth = own_broods = None
    if known := [share * np.array(s.demography) for share, s in seasons if s.demography]:
        adult, daughters, age = np.sum(known, axis=0).tolist()
        demography = Demography(adult, daughters, round(age))
        # At the stable shares, the average female has the same lambda as the matrix of ages.
        life_cycle = LifeCycle.of([round(age)], [adult], [daughters])
        growth = float(life_cycle.growth)
    if any(s.own_broods is not None for _, s in seasons):
        own_broods = 0.0
        for share, season in seasons:
            own = season.broods.mean if season.own_broods is None else season.own_broods
            own_broods += share * own
    return Season(
        attempts,
        broods,
        fecundity,
        mix(eggs),
        first_day,
        growth,
        demography,
        own_broods,
        life_cycle,
    )
