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
    causes: tuple = ()  # The codes of the warnings that name what is wrong with the study.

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


# A thesis: nests are found at any age, visited every 3 to 6 days, and fledge within a day of 26.
THESIS = Study(by_stage(0.96, 26), gaps=(3, 6), spread=1, unknown=0)
EGGS_AT_RISK = replace(THESIS, logit=by_stage(0.935, 14, 0.99, 12))
LAYING_AT_RISK = replace(
    THESIS,
    logit=by_stage(0.88, 4, 0.97, 10, 0.98, 12),
    stages={"laying": 4, "incubation": 10, "nestling": 12},
)
STRONG_COVARIATE = replace(
    THESIS,
    logit=lambda nests, age: 3.3 + 0.9 * column(nests, "x"),
    traits=lambda rng, n: {"x": rng.normal(size=n).round(2)},
)
RARE_SAFE_HABITAT = replace(
    THESIS,
    logit=lambda nests, age: 3.0 + 0.8 * (column(nests, "habitat") == "wood"),
    traits=lambda rng, n: {
        "habitat": rng.choice(["grass", "scrub", "wood"], n, p=[0.5, 0.4, 0.1]),
        "cover": rng.normal(size=n).round(2),
    },
)
VOLES = replace(THESIS, groups={"year": (5, 0.4)}, group_traits={"voles": "year"})
ENDED = {"ended": "unknown"}
SMALL = {
    "A well-run study": Case(THESIS, ()),
    "A well-run study, no ages": Case(THESIS, (), NO_AGES),
    "A well-run study, in MARK's columns": Case(THESIS, (), marks_columns, BETWEEN),
    "A well-run study, with covariates": Case(
        replace(RARE_SAFE_HABITAT, logit=lambda nests, age: 3.2 + 0.3 * column(nests, "cover")),
        ("1", "cover", "Time"),
    ),
    "Ages have an error of 3 days": Case(replace(THESIS, age_error=3), ()),
    "30% of failures and 10% of successes unknown": Case(
        replace(THESIS, unsure=(0.3, 0.1)), (), causes=("unknown-fates",)
    ),
    "The same, with `ended`": Case(replace(THESIS, unsure=(0.3, 0.1)), (), options=ENDED),
    "Every fate unknown, with `ended`": Case(replace(THESIS, unsure=(1, 1)), (), options=ENDED),
    "The same, in MARK's columns": Case(
        replace(THESIS, unsure=(1, 1)), (), lambda log: marks_columns(log, ended=True), ENDED
    ),
    "Every nest found with young": Case(
        replace(EGGS_AT_RISK, earliest_found=14), (), causes=("ages-not-watched",)
    ),
    "A strong covariate": Case(STRONG_COVARIATE, ("x",), causes=("unstable-weights",)),
    "Three stages, found at any age": Case(
        LAYING_AT_RISK, (), by_stage=True, causes=("stages-merged", "ages-not-watched")
    ),
    "Laying hardly watched": Case(
        replace(LAYING_AT_RISK, earliest_found=2),
        (),
        by_stage=True,
        causes=("stages-merged", "ages-not-watched"),
    ),
    "A rare habitat, often with no failure": Case(
        RARE_SAFE_HABITAT, ("1", "habitat", "cover", "habitat + cover"), causes=("model-left-out",)
    ),
    "A covariate of five years": Case(VOLES, ("voles + (1|year)",)),
}


def small(name, nests):
    return replace(SMALL[name], study=replace(SMALL[name].study, found=nests))


BIRD = {
    "analysis": "species",
    "first_egg_day": {"mean": 130, "sd": 5},
    "build_days": 4,
    "egg_days": 14,
    "nestling_days": 12,
    "wait_after_failure": 5,
    "wait_after_success": 11,
    "brood": {"young": 3.3},
    "renesting": {"steps": {1: 0.9, 170: 0}},
    "population": {"adult_survival": 0.55, "first_year_survival": 0.3},
}
