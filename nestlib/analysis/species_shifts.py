"""How far an alternative would move a species' result, which decides whether it gets a warning."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from nestlib.fecundity.estimates import replaced
from nestlib.fecundity.exact import mean_season, means_if
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.notices import MOST_BIAS, Notice, Option, by_shift, in_errors
from nestlib.population.sensitivity import Change
from nestlib.population.uncertainty import Draws
from nestlib.schema import KeyPath

USUAL_ERROR = 0.1  # of the young per female. A study of 100 to 200 nests has about this se.
# An interval that is this many times too narrow covers 90%, as does one that is MOST_BIAS off.
TOO_NARROW = 1.96 / 1.645


@dataclass(frozen=True)
class Headline:
    """The estimate that a reader acts on: lambda, or else the young per female."""

    species: Species
    season: Season
    draw: Callable[[], Draws]  # Called only if a check needs a standard error.

    @property
    def estimate(self) -> float:
        return self.season.fecundity.mean if self.season.growth is None else self.season.growth

    @property
    def name(self) -> str:
        return "lambda" if self.species.population else "the number of young per female"

    @cached_property
    def _uncertainty(self) -> tuple[float, dict[KeyPath, float]]:
        draws = self.draw()
        values = draws.growth if self.species.population else draws.fecundity
        return float(values.std()), draws.shares_of_variance(values)

    @property
    def se(self) -> float:
        """If no input gives it one, it is that of a usual study."""
        se, shares = self._uncertainty
        return se if shares else self.if_young_times(1 + USUAL_ERROR) - self.estimate

    def share_of_variance(self, *path: str | int) -> float:
        return float(self._uncertainty[1].get(path, 0))

    def if_young_times(self, factor: float) -> float:
        if now := self.season.life_cycle:
            changed = now._replace(daughters=factor * now.daughters)
            return self.estimate + float(changed.growth - now.growth)
        return factor * self.estimate

    def if_changed(self, change: Change) -> float:
        """The change is solved exactly, so a simulated season's random error is no part of it."""
        before = mean_season(self.species)
        after = means_if(self.species, change)
        if self.species.population:
            return self.estimate + after.growth - before.growth
        return self.estimate + after.fecundity - before.fecundity

    def if_risk_times(self, factor: float) -> float:
        """For the daily risk that was fitted to nest records."""

        def riskier(kind: Species) -> Species:
            if not kind.daily_survival.fitted:
                return kind
            multiplier = factor * kind.daily_survival.risk_multiplier
            return replaced(kind, ("daily_survival", "risk_multiplier"), multiplier)

        return self.if_changed(riskier)

    def by_shift(self, code: str, other: float, text: str, *remedy: str | Option) -> Notice:
        """The `text` ends with the condition under which the estimate would be the `other`."""
        change = other - self.estimate
        digits = 3 if abs(change) < 0.02 else 2
        if math.isnan(other):
            text += " the season would never end."
        else:
            year = " in an average year" if self.species.varies_by_year else ""
            text += f" {self.name}{year} would be {other:.{digits}f},"
            text += f" against {self.estimate:.{digits}f} now."
        return by_shift(code, in_errors(change, self.se), text, *remedy)


def shift_of_width(times: float) -> float:
    """The shift that ranks with an interval that should be so many times as wide."""
    return MOST_BIAS * (times - 1) / (TOO_NARROW - 1)
