"""The exercise on Donovan's bounds on fecundity. Its numbers are made up."""

from nestlib.classroom.exercise import Numbers, Quiz
from nestlib.classroom.task import Task, choice, claim
from nestlib.papers.donovan_2008.bounds import bound_fecundity
from nestlib.papers.donovan_2008.model import DonovanModel


def donovan(n: Numbers) -> list[Task]:
    lows = {1: 0.15, 2: 0.35, 3: 0.6}
    p = [n.draw(f"p{i}", f"Success of attempt {i}", low, low + 0.15, 2) for i, low in lows.items()]
    young = n.draw("young", "Young per successful nest", 2.5, 4, 1)
    site_a = n.draw("site_a", "Nest success at site A", 0.22, 0.3, 2)
    site_b = n.draw("site_b", "Nest success at site B", site_a + 0.04, site_a + 0.55, 2)
    tries = [1, 1 - p[0], (1 - p[0]) * (1 - p[1])]
    attempts, broods = sum(tries), sum(t * chance for t, chance in zip(tries, p, strict=True))
    mean_p, fecundity = sum(p) / 3, young * broods
    daughters = fecundity / 2
    bird = {"young_per_success": young, "max_broods": 1, "max_attempts": 3, "max_brood_size": 6}
    a, b = (bound_fecundity(DonovanModel(nest_success=s, **bird)).iloc[0] for s in (site_a, site_b))
    if abs(b["min"] - a["max"]) < 0.03:
        return []
    return [
        choice(
            "more",
            ("more", "fewer", "same"),
            "A female can lose nests and still end with a brood.",
            "A female who fails gets further chances.",
        ),
        Task(
            attempts,
            "Only those who failed go on.",
            {
                "Not every female makes three attempts: those who succeed stop.": 3,
                "Only females who failed twice make a third attempt.": 1 + tries[1] + (1 - p[1]),
                "Count the first attempt too.": attempts - 1,
            },
            apart=0.011,
            places=2,
            carried=0.001,
        ),
        Task(
            broods / attempts,
            "This is what a field study of unmarked birds would measure.",
            {
                "That is the plain mean. There are more first attempts than third ones.": mean_p,
                "That is broods per female. Divide by attempts per female.": broods,
            },
            apart=0.006,
            places=3,
            carried=0.001,
        ),
        Task(
            fecundity,
            "Young per success, times broods per female.",
            {
                "That is young per attempt. Each female makes more than one.": fecundity / attempts,
                "That has every female make all three attempts.": young * sum(p),
                "Fecundity counts young of both sexes. Halving comes later, for lambda.": daughters,
            },
            apart=0.025,
            places=2,
            carried=0.005,
        ),
        Task(
            a["max"] - a["min"],
            f"Fecundity at A could be anything from {a['min']:.2f} to {a['max']:.2f}.",
            {
                "That is the greatest fecundity. Subtract the least.": a["max"],
                "That is the least fecundity. Subtract it from the greatest.": a["min"],
            },
            apart=0.015,
            places=2,
            carried=0.001,
        ),
        claim(
            b["min"] > a["max"],
            f"A allows {a['min']:.2f} to {a['max']:.2f}, and B {b['min']:.2f} to {b['max']:.2f}.",
            "It is certain only if B's least fecundity is above A's greatest.",
        ),
    ]


def lab(n: Numbers, quiz: Quiz) -> list[Task]:
    p1, p2, p3, young, *_ = quiz.lend(n)
    attempts, broods = 1 + (1 - p3) + (1 - p3) * (1 - p2), 1 - (1 - p1) * (1 - p2) * (1 - p3)
    success, fecundity = broods / attempts, young * broods
    as_before = broods / (1 + (1 - p1) + (1 - p1) * (1 - p2))
    return [
        *map(quiz.task, (1, 2, 3, 4)),
        choice(
            "band",
            ("line", "band"),
            "Now draw it.",
            "Put the same three chances in another order. Do both numbers stay the same?",
        ),
        Task(
            (success, fecundity),
            "The same fecundity as before, at quite another nest success.",
            {
                "That is the first order. Try the chances in reverse.": (as_before, fecundity),
                "The second number is broods. Multiply by the young in each.": (success, broods),
                "Nest success comes first, then fecundity.": (fecundity, success),
            },
            places=2,
        ),
        Task(
            (0.62 * 1, 0.15 * 2 + 0.85 * 3),
            "The paper gives 0.62 as the least at this nest success, and nearly 3 as the greatest.",
            {
                "That gives every brood 2 young. Here it depends on the attempt.": (1.24, 2.0),
                "Only the females who failed twice make a third attempt.": (0.62, 3.3),
            },
            places=2,
        ),
        quiz.task(6),
    ]
