"""The exercise on re-nesting and compensation. Its numbers are made up."""

from dataclasses import replace

from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.sets.common import growth_task, timing
from nestlib.classroom.task import Task, choice, claim
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species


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
            "A successful nest uses up more of the season.",
            "Which takes longer, a nest that fails or one that fledges?",
        ),
        Task(
            before.attempts,
            "Nobody typed this number in: it comes out of the calendar.",
            {
                "That is broods, the attempts that succeed.": before.broods,
                "That is young per female. Look for attempts.": before.fecundity,
            },
            apart=0.011,
            places=2,
        ),
        growth_task(before.fecundity, adult, first_year),
        Task(
            fixed,
            "With attempts fixed, fecundity rises in step with success.",
            {
                "That uses today's nest success. Use the new one.": before.fecundity,
                "That is per attempt. Multiply by the attempts.": young * later,
                "That is the season model's answer. Hold attempts fixed here.": after.fecundity,
            },
            apart=0.03,
            places=2,
            carried=0.01,
        ),
        Task(
            after.fecundity,
            f"Attempts fall from {before.attempts:.2f} to {after.attempts:.2f}.",
            {
                "That holds attempts fixed. Let the season model count them.": fixed,
                "That is today's fecundity. Use the new nest success.": before.fecundity,
            },
            apart=0.015,
            places=2,
        ),
        claim(
            after.growth >= 1,
            f"With compensation lambda is {after.growth:.3f}; the consultant gets {promised:.3f}.",
            "Work out lambda from the young per female with predator control, and"
            " compare it with 1.",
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
    compared = "That is 40% up on 0.871. Following females, White and colleagues found about 26%."
    # The margins are over four standard errors of her 20,000 simulated females.
    return [
        quiz.task(1),
        Task(
            (attempts, fecundity),
            "Nobody typed these numbers in: they come out of the calendar.",
            {
                "Attempts are all the nests, not only the broods.": (broods, fecundity),
                "Each brood holds given.young young. Multiply by that.": (attempts, broods),
                "Only the nests that fledge hold young.": (attempts, young * attempts),
            },
            carried=0.08,
        ),
        replace(quiz.task(3), places=2, carried=0.005),
        choice(
            "flattens",
            ("straight", "flattens", "steepens"),
            "Now draw it.",
            "It is brood size × nest success × attempts. What did you predict for attempts?",
        ),
        Task(
            tuple(season.fecundity for season in curve),
            "The gap between the two lines is the compensation.",
            {
                "That holds attempts fixed. Let the simulation count them.": fixed,
                "Those are attempts. Give young per female.": tuple(s.attempts for s in curve),
                "Those are broods. Multiply by the young in each.": tuple(s.broods for s in curve),
            },
            carried=0.1,
        ),
        quiz.task(6),
        Task(
            one_brood.fecundity,
            "A bird with one brood can never raise more than that brood holds.",
            {
                "She still nests again after a success. Change the line, and run its"
                " cell again.": mean_season(protected).fecundity,
                "Now she never gives up. Keep her two reasons to stop, and add a third"
                " with or.": young,
                "Now she stops after any nest. Let her try again when one fails.": young * later,
                "That is at today's nest success. Use given.success_later.": unprotected,
                "She must stop after a success, and not after a failure.": no_retry,
            },
            carried=0.06,
        ),
        growth_task(2.76 * 0.43 * 2.52, 0.503, 0.481, compared),
    ]
