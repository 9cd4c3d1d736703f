"""The exercise on exposure and Mayfield's estimate. Its numbers are made up."""

from dataclasses import replace

import numpy as np

from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.sets.common import TIMES_DAYS, daily_survival_task
from nestlib.classroom.task import DIRECTIONS, Task, any_of, choice, claim, rounded_early
from nestlib.survival.rates import mayfield as daily_survival

LOST = ("robbed", "deserted")
FATES = ("robbed", "robbed", "deserted", *["fledging"] * 4, "active", "marker lost")
OUTSIDE = {
    "nests": "The warden's nests outside the fence",
    "losses": "Number of these nests that failed",
    "exposure": "Their exposure, in nest-days",
}
ADDED_UP = (
    "You added the daily risks together. Instead, raise daily survival to the power of the number"
    " of days."
)
APPARENT = (
    "That is apparent success, the share of the nests on the page that fledged or did not fail. It"
    " ignores the days before each nest was found, and so the nests that failed unseen. Use your"
    " daily survival, for all the days from first egg to fledging."
)
UNKNOWN_AS_LOST = (
    "You counted nests of unknown fate as losses. Only the robbed and deserted nests are known to"
    " have failed."
)
NO_POWERS = (
    "You multiplied the two daily survival rates, which covers only one day of each stage. First"
    " raise each rate to the power of the number of days in its stage."
)
BY_NESTS = "Each nest-day is one trial, so divide by the exposure, not by the number of nests."
NO_S = "You left out s. Inside the square root, multiply s by (1 - s) before you divide."


def mayfield(n: Numbers) -> list[Task]:
    found = n.draw("found", "Nest A was found on day", 2, 9)
    active = n.draw("last_active", "It was last active on day", found + 5, found + 12)
    empty = n.give("empty", "It was found robbed on day", active + 2 * round(n.uniform(2, 4)))
    nests = n.draw("nests", "Nests in the whole study", 55, 90)
    losses = n.draw("losses", "Number of these nests that failed", 20, 32)
    exposure = n.draw("exposure", "Their exposure, in nest-days", 8 * nests, 11 * nests)
    days = n.draw("days", "Days from first egg to fledging", 23, 29)
    fenced = n.draw("fenced_nests", "Nests inside the fence", 40, 60)
    lost = n.draw("fenced_losses", "Number of these nests that failed", 6, 12)
    watched = n.draw("fenced_exposure", "Their exposure, in nest-days", 3 * fenced, 9 * fenced)
    s, inside = daily_survival(losses, exposure), 1 - lost / watched
    looks_safer = lost / fenced < 0.7 * losses / nests and watched / fenced < 0.8 * exposure / nests
    if abs(inside - s.estimate) < 0.003 or not looks_safer:
        return []
    if inside > s.estimate and n.uniform(0, 1) > 0.25:  # The warden should be wrong for most.
        return []
    known = active - found
    nest_days = known + (empty - active) / 2
    return [
        choice(
            "higher",
            DIRECTIONS,
            "Many nests that fail early are never found, so the nests that you find look too"
            " successful.",
            "If you find nests some days after laying, which nests do you never find?",
        ),
        Task(
            nest_days,
            "Only half of the interval between the last two visits is counted.",
            {
                "You counted the whole of the last interval, but the nest failed at some time"
                " during it.": (empty - found),
                "You left out the last interval, but the nest survived for part of it.": known,
                "Count the days between the visits, not the number of dates. From day 3 to day 5 is"
                " two nest-days.": (nest_days + 1),
            },
            apart=0.01,
            places=2,
        ),
        daily_survival_task(losses, exposure, nests, "Each nest-day is one trial."),
        Task(
            s.estimate**days,
            f"The simple share of nests that did not fail is {1 - losses / nests:.2f}.",
            {
                "That is apparent success, the share of nests that did not fail. Use your daily"
                " survival.": 1 - losses / nests,
                ADDED_UP: 1 - days * losses / exposure,
                "That is the chance that a nest fails. Give the chance that it succeeds.": (
                    1 - s.estimate**days
                ),
                TIMES_DAYS: s.estimate * days,
            },
            apart=0.006,
            places=3,
            carried=0.0008,
            slips=rounded_early(lambda rate: rate**days, s.estimate, 0.0018),
        ),
        Task(
            s.se,
            "With more nest-days, the standard error would be smaller.",
            {
                BY_NESTS: float(np.sqrt(s.estimate * (1 - s.estimate) / nests)),
                "That is the variance. Take its square root.": s.se**2,
            },
            apart=0.0002,
            places=4,
            carried=0.00001,
            slips={NO_S: float(np.sqrt((1 - s.estimate) / exposure))},
        ),
        claim(
            inside > s.estimate,
            f"Daily survival is {inside:.4f} inside the fence and {s.estimate:.4f} outside. The"
            " next question is whether this difference could be due to chance.",
            "Compare the losses per nest-day. On average, each nest inside the fence was watched"
            " for fewer days.",
        ),
    ]


def lab(n: Numbers, quiz: Quiz) -> list[Task]:
    (days,) = quiz.lend(n, "days")
    visits = [_visits(n, fate) for fate in sorted(FATES, key=lambda _: n.uniform(0, 1))]
    lines = [", ".join(f"{day} May {seen}" for day, seen in nest) for nest in visits]
    page = "\n".join(f"Nest {number}: {line}" for number, line in enumerate(lines, start=1))
    n.give("page", "A page of the field notebook", page)
    for name, meaning in OUTSIDE.items():
        n.give(f"outside_{name}", meaning, quiz.numbers.given[name][1])
    quiz.lend(n, "fenced_nests", "fenced_losses", "fenced_exposure")

    def tally(lost: float = 0.5, unknown: bool = True, extra: int = 0) -> tuple[float, ...]:
        """Each nest's days, counting this share of a failure's last interval."""
        days = []
        for nest in visits:
            (found, _), (before, _), (last, seen) = nest[0], nest[-2], nest[-1]
            share = {"fledging": 1, "active": 1, "marker lost": 0}.get(seen, lost)
            counted = unknown or seen not in ("active", "marker lost")
            days.append(float(before - found + share * (last - before) + extra) * counted)
        return tuple(days)

    losses, exposure = sum(fate in LOST for fate in FATES), sum(tally())
    s = daily_survival(losses, exposure)
    kirtland = (1 - 35 / 878) ** 14, (1 - 22 / 735) ** 9
    fledged = FATES.count("fledging")
    known, known_only = fledged + losses, tally(unknown=False)
    survival = daily_survival_task(losses, exposure, len(FATES), "Each nest-day is one trial.")
    slips = {
        "Deserted nests also count as losses.": 1 - FATES.count("robbed") / exposure,
        "Do not count the nest whose marker was lost as a loss. You do not know whether it"
        " failed.": 1 - (losses + 1) / exposure,
    }
    unknown = len(FATES) - known
    as_lost = any_of(1 - (losses + unknown) / exposure, places=3)
    # She may leave out the nests of unknown fate, or count each as a success or as a failure.
    shares = [(fledged + extra) / len(FATES) for extra in range(unknown + 1)]
    apparent = any_of(fledged / known, (fledged + 1) / (known + 1), *shares, places=2)
    return [
        quiz.task(1),
        Task(
            tally(),
            f"The total exposure is {exposure:g} nest-days.",
            {
                "For a nest that failed, count only half of the days between its last two"
                " visits.": tally(lost=1),
                "For a nest that failed, also add half of the days between its last two"
                " visits.": tally(lost=0),
                "Include the nests whose fate is unknown. Count each one up to the last day on"
                " which it was seen active.": known_only,
                "Count the days between the visits. From 3 May to 5 May is two nest-days.": (
                    tally(extra=1)
                ),
            },
            places=2,
        ),
        replace(survival, slips=slips, more_hints={UNKNOWN_AS_LOST: as_lost}),
        choice(
            "flattens",
            ("straight", "flattens", "steepens"),
            "The same share of the nests fails each day, but fewer nests remain, so the number that"
            " fail each day becomes smaller.",
            "The daily risk stays the same. What happens to the number of nests at risk?",
        ),
        Task(
            s.estimate**days,
            f"Compare this with the page: {fledged} of the {known} nests with a known fate"
            " fledged.",
            {
                ADDED_UP: 1 - days * losses / exposure,
                "That is the chance that a nest fails. Give the chance that it succeeds.": (
                    1 - s.estimate**days
                ),
                "You used one day too few. Use given.days.": s.estimate ** (days - 1),
            },
            places=3,
            carried=0.0008,
            slips=rounded_early(lambda rate: rate**days, s.estimate, 0.0018),
            other_quantities={TIMES_DAYS: s.estimate * days},
            more_hints={APPARENT: apparent},
        ),
        Task(
            s.se,
            "Nine nests are far too few for a precise estimate. To see this, calculate nest success"
            " again with a daily survival that is two standard errors higher, and then with one"
            " that is two standard errors lower.",
            {
                BY_NESTS: s.se * (exposure / len(FATES)) ** 0.5,
                "That is the variance. Take its square root.": s.se**2,
                NO_S: s.se / s.estimate**0.5,
            },
            places=4,
            carried=0.00001,
        ),
        Task(
            kirtland[0] * kirtland[1],
            "Mayfield rounded at each step, and published 0.43.",
            {
                "That is only the incubation stage. The nest must also survive the nestling"
                " stage.": kirtland[0],
                "A nest must survive both stages, so multiply the two chances. Do not average"
                " them.": sum(kirtland) / 2,
                "You combined the two stages. Calculate a separate daily survival for each"
                " stage.": (1 - 57 / 1613) ** 23,
            },
            places=3,
            carried=0.0005,
            other_quantities={NO_POWERS: (1 - 35 / 878) * (1 - 22 / 735)},
        ),
        quiz.task(6),
    ]


def _visits(n: Numbers, fate: str) -> list[tuple[int, str]]:
    days = [round(n.uniform(1, 8))]
    for _ in range(round(n.uniform(0.5, 3.4) + (fate not in LOST))):
        days.append(days[-1] + round(n.uniform(2.5, 5.4)))
    return [(days[0], "found"), *((day, "active") for day in days[1:-1]), (days[-1], fate)]
