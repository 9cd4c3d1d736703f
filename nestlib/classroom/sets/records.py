"""The exercise on messy field records. Its numbers are made up."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.analysis.fitting import fit_survival
from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.made_up_study import simulate_visits
from nestlib.classroom.sets.common import TIMES_DAYS
from nestlib.classroom.task import DIRECTIONS, Task, Verdict, choice, claim, rounded_early
from nestlib.records.read import read_nests
from nestlib.survival.rates import apparent_success, constant_survival

DATE_AND_WORD = re.compile(r"(\d{4})(-\d\d-\d\d) +(?!\d\d:)(.*)")  # A time of day is no word.
DATE_FORMAT = (
    "The date is not in the format that the log uses. Write it in quotes as year-month-day, with"
    ' two digits for the month and two for the day. For example, 9 March 2024 is "2024-03-09".'
)


def records(n: Numbers) -> list[Task]:
    seed, days = int(n.uniform(0, 1e9)), n.give("days", "Days from first egg to fledging", 24)
    rng = np.random.default_rng(seed + 1)  # Not the stream that decides the nests' fates.
    edge = rng.random(150) < 0.5
    rates = np.where(edge, n.uniform(0.91, 0.96), 0.965)[:, None] * np.ones(days)
    log = simulate_visits(rng.integers(0, 40, len(edge)), rates, egg_days=days, seed=seed)
    dates = pd.Timestamp("2025-05-01") + pd.to_timedelta(log["day"], "D")
    columns = {
        "nest": [f"N{number + 1}" for number in log["nest"].factorize()[0]],
        "date": dates.dt.strftime("%Y-%m-%d"),
        "status": log["status"],
        "habitat": np.where(edge, "edge", "interior")[log["nest"]],
    }
    clean = pd.DataFrame(columns).set_axis(pd.RangeIndex(2, len(log) + 2))
    messy, long_watched = clean.copy(), clean.groupby("nest")["date"].transform("size") > 3
    typo = int(rng.choice(clean.index[(clean["status"] == "fledged") & long_watched]))
    failures = clean.index[clean["status"] == "failed"]
    vague = rng.choice(failures, int(n.uniform(7, 12)), replace=False)
    messy.loc[typo, "date"] = clean["date"][typo].replace("2025", "2052")
    messy.loc[vague, "status"] = "gone"
    n.give("nests", "The field log", messy)

    truth = read_nests(clean)
    # As skip_invalid would leave them, without reading again: marking a class must be quick.
    assert truth.nest_names is not None
    names = truth.nest_names["nest"]  # Each faulty row is the last of its nest.
    faulty = names.isin(clean["nest"][[typo, *vague]]) & ~names.duplicated(keep="last")
    dropped = truth.subset(~faulty.to_numpy())
    fits = {fit.formula.text: fit for fit in fit_survival(truth, ["1", "habitat"]).fits}
    s, careless = float(expit(fits["1"].estimates[0])), constant_survival(dropped).estimate
    n.hidden["by habitat"] = expit(np.cumsum(fits["habitat"].estimates))  # edge, interior
    gain, apparent = float(fits["1"].aicc - fits["habitat"].aicc), apparent_success(truth)
    if abs(gain - 2) < 0.3 or not apparent:
        return []
    its_nest = clean["nest"][typo].lower()
    return [
        Task(
            typo,
            "This one typing mistake would have added 27 years of exposure with no failure.",
            {"The date in that row is correct. Look at the next row.": typo - 1},
            slips={"That is the nest's name. Give the number of the row.": its_nest},
        ),
        choice(
            "higher",
            DIRECTIONS,
            f"If you skip those rows, daily survival is {careless:.4f}.",
            "All of those rows are failures. What happens to the estimate of survival if you remove"
            " failures?",
        ),
        Task(
            truth.failures,
            'This number includes the nests that were recorded as "gone".',
            {
                'You left out the nests that were recorded as "gone". They also'
                " failed.": dropped.failures
            },
        ),
        Task(
            s,
            "That is the maximum likelihood estimate.",
            {
                "You get that result if you skip the rows with mistakes. Fix those rows"
                " instead.": careless,
                "You divided by the number of nests. Daily survival is calculated per"
                " nest-day.": apparent.estimate,
            },
            apart=0.0006,
            places=4,
        ),
        Task(
            s**days,
            f"The simple share of nests that succeeded is {apparent.estimate:.2f}.",
            {
                "That is apparent success, the share of nests that succeeded. Use your daily"
                " survival.": apparent.estimate,
                "That is survival over all the days of the study, as Program MARK reports it. One"
                " nest needs to survive only given.days days.": (s ** float(np.ptp(log["day"]))),
                "You get that result if you skip the rows with mistakes. Fix those rows"
                " instead.": careless**days,
            },
            apart=0.006,
            places=3,
            carried=0.0008,
            slips=rounded_early(lambda rate: rate**days, s, 0.0018),
            other_quantities={TIMES_DAYS: s * days},
        ),
        claim(
            gain > 2,
            f"Adding habitat to the model changes AICc by {-gain:+.1f}. Even strong support for"
            " this model would not prove that the edge causes the difference.",
            'Look at the column delta. A lower AICc is better. Answer "yes" only if the AICc of the'
            " habitat model is lower by more than 2.",
        ),
    ]


def lab(n: Numbers, quiz: Quiz) -> list[Task]:
    days, log = quiz.lend(n)
    rates = quiz.numbers.hidden["by habitat"]
    date = log["date"][quiz.task(1).answer].replace("2052", "2025")
    all_losses = (1 - 35 / 878) ** 14

    def judge(date_and_word: Any) -> Verdict:
        if not (parts := DATE_AND_WORD.match(f"{date_and_word} ")):
            return False, f"Not yet. {DATE_FORMAT}"
        year, month_and_day, word = parts.groups()
        if not date.startswith(year):
            return False, "Not yet. The year is wrong. Use the same year as the other rows."
        if not date.endswith(month_and_day):
            return False, "Not yet. The year is right. Copy the month and day from your row."
        if word.strip() != "failed":
            return False, "Not yet. The date is right. Which word does the log use for a lost nest?"
        return True, f"Right. The log now has {quiz.task(3).answer} failures."

    return [
        *map(quiz.task, (1, 2)),
        Task(
            f"{date} failed",
            "The answer is the correct date, followed by the correct word.",
            judge=judge,
        ),
        *map(quiz.task, (4, 5)),
        Task(
            tuple(rates**days),
            "A small difference in daily survival becomes a much larger difference in nest"
            " success.",
            {
                "Those are daily survival rates. Give the share of nests that are still active"
                " after given.days days.": tuple(rates)
            },
            places=3,
            carried=0.001,
        ),
        quiz.task(6),
        Task(
            (1 - 19 / 878) ** 14,
            "With all 35 losses, the result is 0.566. So leaving out losses can bias the estimate.",
            {
                "You used all 35 losses. Leave out the 16 deserted nests.": all_losses,
                "That is daily survival. Give the survival over all 14 days of incubation.": (
                    1 - 19 / 878
                ),
            },
            places=3,
            carried=0.0005,
        ),
    ]
