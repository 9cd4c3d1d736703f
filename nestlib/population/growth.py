"""Lambda, the yearly growth rate of a closed population with no density dependence.

Females are counted before they breed. One of age x survives the year with probability s[x], and
has f[x] daughters alive a year later. The last age, A, stands for all later ones:

    n[1] next year = sum(f[x] n[x]),    n[x + 1] next year = s[x] n[x],    and s[A] n[A] stay in A.

Lambda is the dominant eigenvalue of this Leslie matrix, and the stable ages are its eigenvector
(Caswell 2001). With l[x] = s[1] ... s[x - 1], lambda solves the Euler-Lotka equation

    sum over x < A of l[x] f[x] / lambda^x  +  l[A] f[A] / (lambda^(A-1) (lambda - s[A]))  =  1

Immatures are a class with f = 0. With one class, lambda is s + f, as in White et al. (2023).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

Values = float | np.ndarray  # One number, or one for each draw.


class Demography(NamedTuple):
    """Per female and year. Classes are averaged in these terms, and not by their lambdas."""

    adult_survival: float
    daughters: float  # that live to breed
    first_breeding_age: int = 1


class LifeCycle(NamedTuple):
    """The Leslie matrix, by class of female. A class lasts until the age of the next.

    >>> two_ages = LifeCycle.of([1, 2], survival=[0.4, 0.6], recruits=[0.3, 0.6])
    >>> print(two_ages.growth.round(6), two_ages.stable_shares().round(4))
    0.962348 [0.4753 0.5247]
    """

    ages: tuple[int, ...]  # at which each class begins, rising from 1
    survival: np.ndarray  # [class], or [class, draw]
    daughters: np.ndarray  # Likewise. They are those alive after one year.
    first_breeding_age: int

    @classmethod
    def of(
        cls,
        ages: Sequence[int],
        survival: Sequence[Values],
        recruits: Sequence[Values],
        immature_survival: Values = 1.0,
    ) -> "LifeCycle":
        """From the classes that breed, youngest first. `recruits` are daughters that live to breed.

        So `immature_survival` changes the number of immatures, but not lambda.
        """
        first = ages[0]
        daughters = np.array(recruits) / np.maximum(immature_survival ** (first - 1), 1e-100)
        if first == 1:
            return cls(tuple(ages), np.array(survival), daughters, first)
        with_immatures = np.array([immature_survival, *survival])
        return cls((1, *ages), with_immatures, np.insert(daughters, 0, 0, axis=0), first)

    @property
    def class_by_age(self) -> np.ndarray:
        """The class of a female of each age, from 1 to the last."""
        return np.searchsorted(self.ages, np.arange(self.ages[-1]) + 1, side="right") - 1

    @property
    def growth(self) -> np.ndarray:
        """Lambda, by Newton's method on the matrix's characteristic polynomial."""
        oldest = self.survival[-1]
        if len(self.ages) == 1:
            return oldest + self.daughters[0]
        classes = self.class_by_age
        births = _reaching(self.survival[classes]) * self.daughters[classes]
        # This is never below the root, so no step overshoots.
        growth = oldest + sum(own ** (1 / age) for age, own in enumerate(births, 1))
        for _ in range(2000):
            younger, younger_slope = 1.0, 0.0
            for own in births[:-1]:  # Horner's rule
                younger_slope = younger_slope * growth + younger
                younger = younger * growth - own
            excess = (growth - oldest) * younger - births[-1]
            step = excess / np.maximum(younger + (growth - oldest) * younger_slope, 1e-300)
            growth = growth - step
            if not (step > 1e-14 * growth).any():
                break
        return growth

    def stable_ages(self) -> np.ndarray:
        """Females of each age from 1, for each one of breeding age, once the ages have settled."""
        growth = np.maximum(self.growth, 1e-9)
        immature_years = self.first_breeding_age - 1
        classes = self.class_by_age
        kept = self.survival[classes] / growth
        breeders = _reaching(kept[immature_years:])
        breeders[:-1] *= np.maximum(1 - kept[-1], 0)  # The last age gathers all later ones.
        breeders[-1] = np.maximum(breeders[-1], 1e-12)  # Or the total could be 0.
        breeders /= breeders.sum(axis=0)
        yearlings = np.sum(breeders * self.daughters[classes[immature_years:]], axis=0) / growth
        return np.concatenate([yearlings * _reaching(kept)[:immature_years], breeders])

    def stable_shares(self) -> np.ndarray:
        """Each breeding class's share of the females of breeding age."""
        starts = [age - 1 for age in self.ages if age >= self.first_breeding_age]
        return np.add.reduceat(self.stable_ages(), starts)

    @property
    def generation_time(self) -> float | None:
        """The mean age of the mothers of a year's young, once the ages have settled."""
        gain = self.growth - self.survival[-1]
        mothers = self.stable_ages() * self.daughters[self.class_by_age]
        if not (gain > 0 and mothers.any()):
            return None
        ages = np.arange(1.0, len(mothers) + 1)
        ages[-1] += self.survival[-1] / gain
        return float(np.average(ages, weights=mothers))


def _reaching(survival: np.ndarray) -> np.ndarray:
    """The share of those at the first age that reach each age."""
    reaching = np.ones(survival.shape)
    reaching[1:] = np.cumprod(survival[:-1], axis=0)
    return reaching
