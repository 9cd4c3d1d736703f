"""Estimating the logistic curve of `renesting` by maximum likelihood. The likelihoods are ours.

For marked females, each attempt is a Bernoulli trial, with the curve's chance on the day it ended.
For dates of first eggs or of moult, each date has the density that the season model gives it.
The covariance is the inverse of the observed information, by central differences.
"""

from collections.abc import Callable

import numpy as np

from nestlib.dates import name_day
from nestlib.errors import InputError
from nestlib.fecundity.estimates import Fitted
from nestlib.fecundity.exact import calendars, follow
from nestlib.fecundity.renesting import logistic_curve
from nestlib.fecundity.species import Species
from nestlib.notices import note
from nestlib.numerical import jacobian, minimise

FEWEST = 20  # records. Fewer cannot place three parameters.
OUTLIER = 1e-6  # The daily chance of a date that the model rules out, so one cannot ruin a fit.
# The fit works in tens of days, the log of the width, and tenths, in which errors are alike.
MIDPOINT, WIDTH = 0, 1  # Their places among the coefficients.
STEP = 0.01  # for central differences
LOW, HIGH = np.array([-40, np.log(0.5), 0.2]), np.array([100, np.log(50), 10])


def _shape(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The midpoint, width and peak, from one row of coefficients or a row for each draw."""
    midpoint, log_width, peak = np.split(np.clip(scaled, LOW, HIGH), 3, axis=-1)
    return 10 * midpoint, np.exp(log_width), peak / 10


def _curve(scaled: np.ndarray, days: np.ndarray) -> np.ndarray:
    return logistic_curve(days, *_shape(scaled))


def fit_marked_females(end_days: np.ndarray, renested: np.ndarray) -> Fitted:
    """From the day on which each attempt ended, and whether that female nested again."""
    if renested.all() or not renested.any():
        raise InputError("a curve needs some females that re-nested, and some that did not.")

    def log_likelihood(curve: Fitted) -> float:
        chance = curve(end_days).clip(OUTLIER, 1 - 1e-12)
        return float(np.log(np.where(renested, chance, 1 - chance)).sum())

    return _fit(log_likelihood, end_days, "attempts of marked females")


def fit_to_dates(species: Species, days: np.ndarray, last_ends: bool = False) -> Fitted:
    """The curve under which the season best explains first eggs, or the ends of last attempts.

    Moult follows a female's last attempt, which ends well after the day on which she would
    first have declined to re-nest. So the share not yet moulting is not the curve, and moult
    dates too are fitted through the season. The other inputs are taken as known.
    """

    def log_likelihood(curve: Fitted) -> float:
        chance, total = np.zeros(len(days)), 0.0
        for share, calendar in calendars(_trying(species, curve)):
            flow = follow(calendar)
            by_day = share * (flow.quit if last_ends else flow.begun.sum(axis=0))
            chance += np.interp(
                days - calendar.days[0], np.arange(len(by_day)), by_day, left=0, right=0
            )
            total += by_day.sum()
        return float(np.log(chance / total + OUTLIER).sum())

    return _fit(log_likelihood, days, "dates of moult" if last_ends else "first-egg dates")


def _trying(kind: Species, curve: Fitted) -> Species:
    trial = kind.renesting.model_copy(update={"fitted": curve, "form": "as_given"})
    classes = {name: _trying(own, curve) for name, own in kind.age_classes.items()}
    return kind.model_copy(update={"renesting": trial, "rules": "standard", "age_classes": classes})


def _fit(log_likelihood: Callable[[Fitted], float], days: np.ndarray, what: str) -> Fitted:
    if len(days) < FEWEST:
        raise InputError(
            f"fitting a curve needs at least {FEWEST} records, but the file has {len(days)}."
        )

    def cost(scaled: np.ndarray) -> float:
        return -log_likelihood(Fitted(scaled, np.eye(3), _curve))

    starts = [(np.quantile(days, q) / 10, np.log(8), peak) for q, peak in ((0.4, 9), (0.8, 6))]
    low = np.append(days.min() / 10 - 6, LOW[WIDTH:])
    high = np.append(days.max() / 10 + 6, HIGH[WIDTH:])
    best = minimise(cost, starts, low, high)

    # A width or a peak at its limit is held there. So is a width that the dates leave open.
    free = (low + 2 * STEP < best) & (best < high - 2 * STEP)
    steps = STEP * free
    information = jacobian(lambda at: jacobian(cost, at, steps), best, steps)
    covariance = _covariance(information, free)
    if free[WIDTH] and (covariance is None or covariance[WIDTH, WIDTH] >= 1):
        free[WIDTH] = False
        covariance = _covariance(information, free)
    if covariance is None:
        raise InputError(
            f"these {what} do not show when re-nesting stops. Check that they span the season and"
            " agree with first_egg_day, or give the curve as steps."
        )

    def predict(coefficients: np.ndarray, on: np.ndarray) -> np.ndarray:
        scaled = np.tile(best, (*coefficients.shape[:-1], 1))
        scaled[..., free] = coefficients
        return _curve(scaled, on)

    midpoint, width, peak = (part.item() for part in _shape(best))
    se = 10 * np.sqrt(covariance[MIDPOINT, MIDPOINT])
    halved = f"half of the peak on {name_day(midpoint)} (SE {se:.1f} days)"
    shape = f"peak {peak:.2f}, {halved}, width {width:.1f} days"
    fitted = note(
        "renesting-fit", f"The re-nesting curve is fitted to {len(days)} {what}: {shape}."
    )
    source = f"{what} {len(days)} {int(days.sum())}"
    evidence = {"midpoint": midpoint, "width": width, "peak": peak}
    return Fitted(best[free], covariance, predict, source, evidence, (fitted,))


def _covariance(information: np.ndarray, free: np.ndarray) -> np.ndarray | None:
    """Of the free coefficients. None if the midpoint is not free, or an error is over 45 days."""
    information = information[np.ix_(free, free)]
    if free[MIDPOINT] and np.linalg.eigvalsh(information)[0] > 0.05:
        return np.linalg.inv(information)
    return None
