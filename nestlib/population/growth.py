"""Lambda, the yearly growth rate of a closed population with no density dependence.

Females first breed at age a, and then survive each year with probability s. With an even sex ratio,

    daughters = fecundity / 2 * first-year survival * immature survival^(a-1)

live to breed. Lambda is the dominant eigenvalue of the Leslie matrix, which solves the Euler-Lotka
equation. For a = 1 it is s + daughters, as in White et al. (2023).

    lambda^(a-1) * (lambda - s) = daughters
"""

from typing import NamedTuple


class Demography(NamedTuple):
    """Per female and year. Classes of female are averaged in these terms, and not by their lambdas.

    >>> round(Demography(adult_survival=0.5, daughters=0.5, first_breeding_age=3).growth, 9)
    1.0
    """

    adult_survival: float
    daughters: float  # that live to breed
    first_breeding_age: int = 1

    @property
    def growth(self) -> float:
        """Lambda, by Newton's method."""
        adult, daughters, age = self
        growth = adult + daughters ** (1 / age)  # Never below the root, so no step overshoots.
        if age == 1 or not daughters > 0:
            return growth
        for _ in range(200):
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
