"""The season's rules followed literally, one female and one day at a time.

This reads a species as plain keys and shares no code with nestlib, so it can check it.
"""

import math
import random

import numpy as np


def on(value, day):
    if isinstance(value, dict):
        return float(np.interp(day, *zip(*sorted(value["by_date"].items()), strict=True)))
    return value


def chance_to_renest(keys, fledged, attempt, day, hatched=False):
    renesting = keys["renesting"]
    curve = renesting.get("after_success" if fledged else "after_failure", renesting)
    if hatched and not fledged:
        curve = renesting.get("after_brood_loss", curve)
    if "logistic" in curve:
        shape = curve["logistic"]
        chance = shape["peak"] / (1 + math.exp((day - shape["midpoint"]) / shape["width"]))
    else:
        steps = sorted(curve["steps"].items())
        chance = ([p for start, p in steps if start <= day] or [steps[0][1]])[-1]
    by_attempt = renesting.get("by_attempt", [1])
    return chance * by_attempt[min(attempt, len(by_attempt)) - 1]


def female(keys, rng):
    """Her first eggs, broods, young counted, expected recruits, and her last attempt's end."""
    eggs, broods, young, recruits = [], 0, 0, 0.0
    if rng.random() >= keys.get("breeding_propensity", 1):
        return eggs, broods, young, recruits, None
    day = round(rng.gauss(keys["first_egg_day"]["mean"], keys["first_egg_day"]["sd"]))
    build = rng.randint(keys["build_days"]["min"], keys["build_days"]["max"])
    lives, parasite = keys.get("female_daily_survival", 1), keys.get("parasitism")
    brood, population = keys["brood"], keys.get("population", {})

    def count(marker, laid, parasitised):
        if "sizes" in brood:
            n = rng.choices(list(brood["sizes"]), list(brood["sizes"].values()))[0]
        else:
            mean = (
                on(brood["clutch"], laid)
                * brood["hatch"]
                * (1 if marker == "hatching" else brood["fledge"])
            )
            n = int(mean) + (rng.random() < mean % 1)
        each = (parasite["young_kept"] if parasitised else 1) * (
            brood["independence"] if marker == "independence" else 1
        )
        return sum(rng.random() < each for _ in range(n))

    while True:
        eggs.append(laid := day)
        parasitised, fledged = False, True
        for age in range(keys["egg_days"] + keys["nestling_days"]):
            rate = on(keys["daily_survival"]["egg" if age < keys["egg_days"] else "nestling"], day)
            for event in keys.get("events", {}).values():
                rate *= 1 - event["nests_lost"] * (day == event["day"])
            day += 1
            if rng.random() >= lives:
                return eggs, broods, young, recruits, None
            at_risk = (
                parasite
                and not parasitised
                and parasite["first_age"] <= age <= parasite["last_age"]
            )
            if at_risk and rng.random() < parasite["daily_risk"]:
                parasitised, rate = True, rate * (1 - parasite["abandon"])
            if rng.random() >= rate:
                fledged = False
                break
            reached = ["hatching"] * (age + 1 == keys["egg_days"])
            reached += ["fledging", "independence"] * (
                age + 1 == keys["egg_days"] + keys["nestling_days"]
            )
            if (marker := keys.get("count_young_at", "fledging")) in reached:
                young += count(marker, laid, parasitised)
            if population and (marker := population.get("first_year_from", "fledging")) in reached:
                recruits += count(marker, laid, parasitised) * on(
                    population["first_year_survival"], day
                )
        broods += fledged
        at_limit = len(eggs) == keys.get("max_attempts") or broods == keys.get("max_broods")
        gap = keys["wait_after_success" if fledged else "wait_after_failure"] + build
        at_limit |= day + gap > keys["renesting"].get("last_egg_day", math.inf)
        chance = chance_to_renest(keys, fledged, len(eggs), day, age >= keys["egg_days"])
        if at_limit or rng.random() >= chance:
            return eggs, broods, young, recruits, day
        if rng.random() >= lives**gap:
            return eggs, broods, young, recruits, None
        day += gap


def females(keys, number, seed):
    rng = random.Random(seed)
    kinds = [keys | own for own in keys.get("age_classes", {"": {"share": 1}}).values()]
    return [female(kind, rng) for kind in rng.choices(kinds, [k["share"] for k in kinds], k=number)]
