"""The exercise on re-nesting and compensation. Its numbers are made up."""

from dataclasses import replace

from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.sets.common import growth_task, timing
from nestlib.classroom.task import Task, choice, claim
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species

TOTALS = "You gave a total for all the females. Divide each total by the number of females."
FECUNDITY = (
    "That is fecundity, the young per female. Now use it to calculate lambda, as you did in task C."
)


def white(n: Numbers) -> list[Task]:
    keys = timing(n)
    young = n.draw("young", "Young per successful nest", 2.8, 3.8, 1)
    now = n.draw("success_now", "Nest success now", 0.16, 0.26, 2)
    later = n.draw("success_later", "Nest success with predator control", 1.7 * now, 2.3 * now, 2)
    never_fails = Species.check({**keys, "daily_survival": 1, "brood": {"young": young}})
    bird = n.give("bird", "The species", never_fails.with_nest_success(now))
    before, after = mean_season(bird), mean_season(bird.with_nest_success(later))
    adult, first_year = keys["population"].values()
    fixed = young * later * before.attempts
    promised = adult + first_year * fixed / 2
    if before.growth > 0.97 or promised < 1 or abs(after.growth - 1) < 0.012:
        return []
    if after.growth > 1 and n.uniform(0, 1) > 0.1:  # The consultant should be wrong for most.
        return []
    return [
        choice(
            "fewer",
            ("more", "fewer", "same"),
            "A successful nest takes more time than a failed one, so fewer attempts fit into the"
            " season.",
            "Which takes longer, a nest that fails or one that fledges?",
        ),
        Task(
            before.attempts,
            "The number of attempts is not an input. It depends on how many fit into the season.",
            {
                "That is the number of broods, which counts only the successful"
                " attempts.": before.broods,
                "That is the number of young per female. Give the number of"
                " attempts.": before.fecundity,
            },
            apart=0.011,
            places=2,
        ),
        growth_task(before.fecundity, adult, first_year),
        Task(
            fixed,
            "If the number of attempts is fixed, fecundity is proportional to nest success.",
            {
                "You used the present nest success. Use the nest success with predator"
                " control.": before.fecundity,
                "That is the number of young per attempt. Multiply it by the number of"
                " attempts.": young * later,
                "That is the result of the season model. In this task, keep the number of attempts"
                " fixed.": after.fecundity,
            },
            apart=0.03,
            places=2,
            carried=0.01,
        ),
        Task(
            after.fecundity,
            f"Attempts per female fall from {before.attempts:.2f} to {after.attempts:.2f}.",
            {
                "You kept the number of attempts fixed. Use the season model, which calculates"
                " it.": fixed,
                "That is the present fecundity. Use the nest success with predator"
                " control.": before.fecundity,
            },
            apart=0.015,
            places=2,
        ),
        claim(
            after.growth >= 1,
            f"With re-nesting compensation, lambda is {after.growth:.3f}. The consultant's method"
            f" gives {promised:.3f}.",
            "Calculate lambda from the young per female with predator control, and compare it with"
            " 1.",
        ),
    ]


def lab(n: Numbers, quiz: Quiz) -> list[Task]:
    *_, young, _, later, bird = quiz.lend(n)
    before = mean_season(bird)
    attempts, broods, fecundity = before.attempts, before.broods, before.fecundity
    levels = (0.2, 0.4, 0.6, 0.8)
    curve = [mean_season(bird.with_nest_success(level)) for level in levels]
    fixed = tuple(young * level * attempts for level in levels)
    protected = bird.with_nest_success(later)
    one_brood = mean_season(protected.replace(max_broods=1))
    unprotected = mean_season(bird.replace(max_broods=1)).fecundity
    gives_up = protected.replace(renesting={**dict(bird.renesting), "after_failure": 0})
    no_retry = mean_season(gives_up).fecundity
    forecast = 2.76 * 0.43 * 2.52
    compared = (
        "That is 40% higher than the lambda of 0.871 without predator control. When White and"
        " colleagues simulated individual females, the increase was only about 26%."
    )
    # The margins are over four standard errors of her 20,000 simulated females.
    return [
        quiz.task(1),
        Task(
            (attempts, fecundity),
            "These numbers are not inputs. They depend on how many attempts fit into the season.",
            {
                "You counted only the broods. Attempts include all nests, successful or not.": (
                    broods,
                    fecundity,
                ),
                "Your second number is broods per female. Multiply it by given.young, the young in"
                " each brood.": (attempts, broods),
                "Only successful nests produce young. Use the broods, not all the nests.": (
                    attempts,
                    young * attempts,
                ),
            },
            carried=0.08,
            more_hints={TOTALS: lambda given: max(given) > 1000},
        ),
        replace(quiz.task(3), places=2, carried=0.005),
        choice(
            "flattens",
            ("straight", "flattens", "steepens"),
            "In the next task you will draw this curve.",
            "Young per female is brood size × nest success × attempts. What did you predict for"
            " attempts in task A?",
        ),
        Task(
            tuple(season.fecundity for season in curve),
            "The difference between the two lines is the effect of re-nesting compensation.",
            {
                "You kept the number of attempts fixed. Use the results of the simulation.": fixed,
                "Those are attempts per female. Give the young per female.": (
                    tuple(s.attempts for s in curve)
                ),
                "Those are broods per female. Multiply them by the young in each brood.": (
                    tuple(s.broods for s in curve)
                ),
            },
            carried=0.1,
        ),
        quiz.task(6),
        Task(
            one_brood.fecundity,
            "A female that stops after her first success raises at most one brood in a season.",
            {
                "The female still nests again after a success. Change the line that sets stops, and"
                " run that cell again.": mean_season(protected).fecundity,
                "Now the female never stops until she succeeds. Keep her two reasons to stop, and"
                ' add a third reason with the word "or".': young,
                "Now the female always stops after her first nest. She should be able to try again"
                " after a failure.": young * later,
                "You used the present nest success. Use given.success_later.": unprotected,
                "Now the female stops after a failure. She should stop after a success.": no_retry,
            },
            carried=0.06,
        ),
        replace(
            growth_task(forecast, 0.503, 0.481, compared), other_quantities={FECUNDITY: forecast}
        ),
    ]
