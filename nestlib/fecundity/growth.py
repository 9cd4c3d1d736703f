"""From a year's survival and young to lambda."""

from typing import NamedTuple


class Demography(NamedTuple):
    """Per female and year. Classes of female are pooled in these terms, and not by their lambdas.

    >>> round(Demography(adult_survival=0.5, daughters=0.5, first_breeding_age=3).growth, 9)
    1.0
    """

    adult_survival: float
    daughters: float  # that live to breed
    first_breeding_age: int = 1

    @property
    def growth(self) -> float:
        """The root of lambda^(a-1) (lambda - adult survival) = daughters, by Newton's method."""
        adult, daughters, age = self
        growth = adult + daughters ** (1 / age)  # Never below the root, so no step overshoots.
        for _ in range(200 if age > 1 and daughters > 0 else 0):
            slope = age * growth - (age - 1) * adult
            step = (growth * (growth - adult) - daughters / growth ** (age - 2)) / slope
            growth -= step
            if step < 1e-15:
                break
        return growth

    @property
    def generation_time(self) -> float | None:
        """The mean age of the mothers of a year's young, once the ages have settled."""
        gain = self.growth - self.adult_survival
        return self.first_breeding_age + self.adult_survival / gain if gain > 0 else None
