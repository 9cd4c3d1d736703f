"""The rates and counts that have no standard error, and how much doubt an interval leaves out.

Each is moved by the standard error of a usual study, and the season is solved once more. The
squares of those effects add to the variance of the draws (the delta method).
"""

import math
from collections.abc import Iterator
from functools import partial

from nestlib.analysis.species_shifts import Headline, shift_of_width
from nestlib.errors import join
from nestlib.fecundity.estimates import Estimate, YearFactor, all_replaced, estimates_in
from nestlib.fecundity.species import Species
from nestlib.notices import Notice, by_shift
from nestlib.parameters.labels import in_words
from nestlib.population.sensitivity import input_name
from nestlib.schema import KeyPath

# The standard errors of a usual study, on the logit scale for rates and the log scale for counts.
RATE_ERROR = 0.2  # About 100 birds or nests.
DAILY_RATE_ERROR = 0.1  # About 100 failures.
COUNT_ERROR = 0.03  # About 100 broods, whose sd is 30% of their mean.
SIZES = "brood.sizes"


def taken_as_exact(species: Species) -> list[str]:
    """Their dotted keys. A rate of 0 or 1 is left out, since it cannot have a standard error."""
    keys = []
    for _, kind in species.classes:
        keys += [input_name(path) for path, _ in _exact_in(kind)]
        if kind.brood.sizes and not (kind.brood.young or kind.brood.clutch):
            keys.append(SIZES)
    return list(dict.fromkeys(keys))


def _exact_in(kind: Species) -> Iterator[tuple[KeyPath, Estimate]]:
    for path, own in estimates_in(kind):
        if not isinstance(own, Estimate) or isinstance(own, YearFactor):
            continue
        if not own.se and own.point not in own.bounds:
            yield path, own


def about_exact_inputs(headline: Headline, se: float) -> Notice | None:
    """A warning if they make the interval too narrow. `se` is the one that the draws give."""
    keys = taken_as_exact(headline.species)
    variances = {key: _effect_of_error(headline, key) ** 2 for key in keys}
    left_out = sum(variances.values())
    if not left_out > 0:
        return None
    full_se = math.sqrt(se**2 + left_out)
    largest_first = sorted(keys, key=variances.__getitem__, reverse=True)
    chief = [key for key in largest_first if variances[key] >= left_out / max(10, len(keys))]
    names = join(map(in_words, chief))
    if len(chief) < len(keys):
        names = f"{len(keys)} inputs, chief among them {names}"
    gap = max(1.96 * (full_se - se), 1e-4)
    digits = max(2, math.ceil(-math.log10(gap / 2)))  # The two differ by 2 in the last digit.
    text = (
        f"No standard error is given for {names}. With those of a usual study, {headline.name}"
        f" would be uncertain by about {1.96 * full_se:.{digits}f} either way, against"
        f" {1.96 * se:.{digits if se > 0.005 else max(digits, 3)}f} now."
    )
    remedy = f"Add an se to {join('brood.young' if key == SIZES else key for key in chief)}."
    # However narrow the interval, a warning that the estimate itself is far out ranks higher.
    wider = min(full_se / se, 2) if se else 2
    return by_shift("taken-as-exact", shift_of_width(wider), text, remedy)


def _effect_of_error(headline: Headline, key: str) -> float:
    if key == SIZES:
        return headline.if_young_times(math.exp(-COUNT_ERROR)) - headline.estimate
    return headline.if_changed(partial(_lower_by_error, key)) - headline.estimate


def _lower_by_error(key: str, kind: Species) -> Species:
    lower = {}
    for path, own in _exact_in(kind):
        if input_name(path) != key:
            continue
        factor = math.exp(-COUNT_ERROR)
        if own.natural_link == "logit":
            error = DAILY_RATE_ERROR if "daily" in key else RATE_ERROR
            factor = 1 / (own.point + (1 - own.point) * math.exp(error))
        lower[path] = own.scaled(factor)
    changed: Species = all_replaced(kind, lower)
    return changed
