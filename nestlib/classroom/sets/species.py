"""The exercise on a new species, from its nests to lambda. Its numbers are made up."""

from dataclasses import replace

from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.sets.common import daily_survival_task, growth_task, timing
from nestlib.classroom.task import Task, choice, claim
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.population.compensation import break_even


def species(n: Numbers) -> list[Task]:
    keys = timing(n)
    nests = n.draw("nests", "Nests found", 70, 110)
    losses = n.draw("losses", "Of which failed", 36, 52)
    exposure = n.draw("exposure", "Their exposure, in nest-days", 10 * nests, 13 * nests)
    clutch = n.draw("clutch", "Eggs in a clutch", 3.6, 4.8, 1)
    hatch = n.draw("hatch", "Share of eggs that hatch", 0.82, 0.92, 2)
    fledge = n.draw("fledge", "Share of chicks that fledge", 0.8, 0.92, 2)
    brood = {"clutch": clutch, "hatch": hatch, "fledge": fledge}
    cut = n.draw("risk_cut", "Share of the daily risk that a fence removes", 0.1, 0.4, 2)
    s, chicks, young = 1 - losses / exposure, clutch * hatch, clutch * hatch * fledge
    bird = Species.check({**keys, "daily_survival": s, "brood": brood})
    season, success, needed = mean_season(bird), s**bird.nest_days, break_even(bird)
    fenced = mean_season(bird.replace(daily_survival=1 - (1 - cut) * (1 - s)))
    if season.growth > 0.98 or needed is None or abs(fenced.growth - 1) < 0.012:
        return []
    per_attempt, needed_daily = young * success, needed ** (1 / bird.nest_days)
    return [
        choice(
            "yes",
            ("yes", "no"),
            "Females who fail try again, and adults breed for several years.",
            "Think of re-nesting, and of adults that live on.",
        ),
        daily_survival_task(losses, exposure, nests, "That is Mayfield's estimate."),
        Task(
            young,
            "Losses of whole nests are in daily survival, so they stay out of this.",
            {
                "Some eggs do not hatch, and some chicks die. Multiply by both shares.": clutch,
                "Some chicks die even in a successful nest. Multiply by that share too.": chicks,
                "These are successful nests, so leave nest success out.": per_attempt,
            },
            apart=0.015,
            places=2,
        ),
        Task(
            season.fecundity,
            f"She makes {season.attempts:.2f} attempts, each with a success of {success:.2f}.",
            {
                "That is young per attempt. The season model adds up her attempts.": per_attempt,
                "That is broods. Look for fecundity.": season.broods,
            },
            apart=0.025,
            places=2,
            carried=0.008,
        ),
        growth_task(season.fecundity, *keys["population"].values()),
        Task(
            needed,
            f"Today it is {success:.2f}.",
            {
                "That is today's nest success. Which would make lambda 1?": success,
                "That is a daily rate. Give it over the whole nesting period.": needed_daily,
            },
            apart=0.008,
            places=3,
            carried=0.001,
        ),
        claim(
            fenced.growth >= 1,
            f"With the fence lambda is {fenced.growth:.3f}, if every input is right.",
            "Cut the daily risk, not the daily survival; then solve the season again and look at"
            " lambda.",
        ),
    ]


def lab(n: Numbers, quiz: Quiz) -> list[Task]:
    quiz.lend(n)
    adult, recruits = 0.503, 0.481 * 1.50 / 2
    today = adult + recruits
    return [
        *map(quiz.task, (1, 2, 3, 4, 5)),
        replace(quiz.task(6), places=2, carried=0.005),  # It is read off her plot.
        quiz.task(7),
        Task(
            1 - recruits,
            f"It is {adult}, so adults would have to do far better.",
            {
                "You counted sons. Only half the young are female.": 1 - 2 * recruits,
                "That is its lambda today. Which adult survival would make lambda 1?": today,
                "That is the recruits. Adults must make up the rest of 1.": recruits,
            },
            places=3,
        ),
    ]
