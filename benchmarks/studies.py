"""Made-up studies with known truth, each with a trap of real fieldwork."""

from dataclasses import dataclass, field, replace

import numpy as np
from fieldwork import Study, marks_columns
from scipy.special import logit


def by_stage(*rates_and_days):
    rates, days = logit(rates_and_days[::2]), np.cumsum(rates_and_days[1::2])[:-1]
    return lambda nests, age: rates[np.searchsorted(days, age, side="right")]


def column(nests, name):
    return nests[name].to_numpy()[:, None]


def without(*columns):
    return lambda log: log.drop(columns=list(columns))


@dataclass(frozen=True)
class Case:
    """A study, the form in which its records are kept, and the options that it is fitted with."""

    study: Study
    model: tuple = ("1",)
    kept_as: object = without()
    options: dict = field(default_factory=dict)
    by_stage: bool = False
    most_bias: float = 0.015

    def records(self, seed):
        return self.kept_as(self.study.log(seed))

    @property
    def days(self):
        return self.study.stages if self.by_stage else self.study.days


LEVEL = Study(by_stage(0.95, 26))
WEEKLY = replace(LEVEL, gaps=(6, 8))
HABITATS = Study(
    lambda nests, age: logit(np.where(column(nests, "habitat") == "edge", 0.9, 0.99)),
    traits=lambda rng, n: {"habitat": rng.choice(["edge", "interior"], n)},
)
CURVED = Study(
    lambda nests, age: 3.6 - 0.4 * column(nests, "x") ** 2,
    traits=lambda rng, n: {"x": rng.normal(size=n).round(2)},
    latest_found=0,
    begun=300,
)
LATE_IS_WORSE = Study(
    lambda nests, age: 3.9 - 0.025 * (column(nests, "first_egg") + age - 120),
    first_eggs=lambda rng, n: 120 + rng.gamma(1.5, 12, n).astype(int),
)
THREE_STAGES = Study(
    by_stage(0.9, 4, 0.97, 11, 0.96, 11), {"laying": 4, "incubation": 11, "nestling": 11}, 900
)
TWO_CAUSES = Study(
    by_stage(0.95, 15, 0.97, 11),
    {"egg": 15, "nestling": 11},
    spread=1,
    cause=lambda rng, age: np.where(
        rng.random(len(age)) < 0.2,
        "failed",  # She could not tell why.
        np.where((age < 15) & (rng.random(len(age)) < 0.4), "deserted", "depredated"),
    ),
)
TRUE_DESERTED = 0.4 * (1 - 0.95**15)
WEAK_DATE = Study(lambda nests, age: 3.2 - 0.007 * (column(nests, "first_egg") + age - 160))
TWENTY_SITES = replace(LEVEL, groups={"site": (20, 0.5)})
NO_AGES = without("first_egg", "stage")
BETWEEN = {"fledging": "between-visits"}

CASES = {
    **{
        f"Visits about every {gap} days{told}": Case(
            replace(LEVEL, gaps=(gap - 1, gap + 1)), kept_as=kept
        )
        for told, kept in (("", without()), (", no ages", NO_AGES))
        for gap in (3, 5, 7)
    },
    "Weekly, in MARK's columns": Case(WEEKLY, kept_as=marks_columns, options=BETWEEN),
    "Weekly, in MARK's columns, no ages": Case(
        WEEKLY, kept_as=lambda log: marks_columns(log).drop(columns="first_egg"), options=BETWEEN
    ),
    "Nestlings at more risk, weekly": Case(
        Study(by_stage(0.98, 14, 0.93, 12), gaps=(6, 8)), ("stage",), by_stage=True
    ),
    "Two habitats": Case(HABITATS, ("habitat",)),
    "Two habitats, no ages": Case(HABITATS, ("habitat",), NO_AGES),
    "A curve in a covariate": Case(CURVED, ("I(x**2)",)),
    "Survival falls with date, no ages": Case(LATE_IS_WORSE, ("Time",), NO_AGES, most_bias=0.035),
    "Three stages": Case(THREE_STAGES, ("stage",)),
    "Two causes": Case(TWO_CAUSES, ("stage",), by_stage=True),
    "A weak effect of date": Case(WEAK_DATE, ("1", "Time")),
    "Twenty sites": Case(TWENTY_SITES, ("1 + (1|site)",)),
    "Five sites": Case(replace(LEVEL, groups={"site": (5, 0.5)}), ("1 + (1|site)",)),
}
