"""One known study, written in every layout with random names, order, codes and distractions."""

import numpy as np
import pandas as pd
import pytest
from answering import read_by_answering
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize_scalar

from nestlib import InputError, constant_survival, read_nests
from nestlib.records.layouts import LAYOUTS

NAMES = {
    "nest": ["nest", "Nest ID", "box", "pesä", "ID"],
    "date": ["date", "Visit date", "checked", "pvm"],
    "status": ["status", "fate", "seen", "état"],
    "first_found": ["FirstFound", "Date found", "start", "löytö"],
    "last_present": ["LastPresent", "last_ok", "Last active", "elossa"],
    "last_checked": ["LastChecked", "final check", "closed", "viimeinen"],
    "end": ["end", "end_date", "fate date", "loppu"],
    "fate": ["Fate", "outcome", "result.nest", "tulos"],
    "exposure": ["exposure", "t", "interval days", "väli"],
    "total_exposure": ["exposure days", "days watched", "total exposure", "yhteensä"],
    "eggs": ["eggs", "n_eggs", "munat"],
    "young": ["chicks", "young", "poikaset"],
    "box": ["box", "Nestbox", "pönttö"],
    "start": ["start", "from", "previous visit"],
    "final_fate": ["fate", "Outcome", "final fate", "tulos"],
    "first_egg": ["first egg", "LayDate_observed", "munittu"],
    "hatch_date": ["hatch date", "HatchDate_observed", "kuoriutui"],
}
CODES = [  # active, succeeded, failed
    ("active", "fledged", "depredated"),
    ("0", "0", "1"),
    ("1", "1", "0"),
    ("yes", "yes", "no"),
    ("A", "F", "P"),
    ("1", "2", "3"),
    ("inc", "fled", "pred"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%j", "%m.%d", "%m%d", "%d %b %Y"]
# Each way of keeping the study, and its layout.
SHAPES = {name: name for name in LAYOUTS} | {
    "two ends": "intervals",
    "final fate of intervals": "intervals",
    "final fate of visits": "visits",
    "joined": "counts",
    "boxes": "visits",
}
DAYS = [
    "date",
    "start",
    "first_found",
    "last_present",
    "last_checked",
    "end",
    "first_egg",
    "hatch_date",
]


def study():
    """Thirty nests with their visits. Each failure's true day is known too."""
    rng, nests = np.random.default_rng(7), []
    for number in range(30):
        days = (
            120
            + rng.integers(0, 40)
            + np.append(0, rng.integers(2, 7, rng.integers(1, 7)).cumsum())
        )
        failed = rng.random() < 0.45
        if not failed:  # Its last date is the day it fledged, which cuts that interval short.
            days[-1] -= (days[-1] - days[-2]) // 2
        nests.append((f"N{number + 1}", days, failed, days[-1] - failed * rng.integers(0, 2)))
    return nests


NESTS = study()


def truth(layout):
    if layout == "fixed":
        return (1 - np.mean([nest[2] for nest in NESTS])) ** (1 / 14)
    if layout in ("end", "total"):
        return 1 - sum(n[2] for n in NESTS) / sum(end - days[0] for _, days, _, end in NESTS)

    def deviance(s):
        if layout == "broods":  # Every third failure comes after hatching.
            lost = [s**14 * (1 - s**12) if i % 3 == 0 else 1 - s**14 for i in range(30)]
            return -np.log([lost[i] if nest[2] else s**26 for i, nest in enumerate(NESTS)]).sum()
        return -sum(
            np.log(
                s ** (d[-2] - d[0]) * (1 - s ** (d[-1] - d[-2])) if failed else s ** (d[-1] - d[0])
            )
            for _, d, failed, _ in NESTS
        )

    return minimize_scalar(deviance, bounds=(0.5, 1), options={"xatol": 1e-9}).x


def rows_of(layout, codes):
    active, succeeded, lost = codes
    for number, (name, days, failed, end) in enumerate(NESTS):
        fate = lost if failed else succeeded
        states = [active] * (len(days) - 1) + [fate]
        whole = {"nest": name, "fate": fate}
        if layout == "summary":
            last = {"last_present": days[-1 - failed], "last_checked": days[-1]}
            yield whole | {"first_found": days[0]} | last
        elif layout == "end":
            yield whole | {"first_found": days[0], "end": end}
        elif layout == "fixed":
            yield whole
        elif layout == "total":
            yield whole | {"total_exposure": end - days[0]}
        elif layout == "history":
            seen = dict(zip(days, states, strict=True))
            yield {"nest": name} | {f"d{day}": seen.get(day) for day in range(120, 200)}
        elif layout == "broods":
            hatched = days[0] + 14 if number % 3 == 0 or not failed else None
            yield {
                "nest": name,
                "first_egg": days[0],
                "hatch_date": hatched,
                "young": 4 * (not failed),
            }
        elif layout == "boxes":  # Each box is used twice, the second time 80 days later.
            for day, state in zip(days, states, strict=True):
                yield {"box": f"B{number // 2}", "date": day + 80 * (number % 2), "status": state}
        for i, (day, state) in enumerate(zip(days, states, strict=True)):
            visit, empty = {"nest": name, "date": day}, failed and day == days[-1]
            if layout in ("visits", "wide"):
                yield visit | {"status": state}
            elif layout == "final fate of visits":
                yield visit | {"final_fate": fate}
            elif layout == "joined":
                yield visit | {"eggs": 4 * (day < days[-1]), "young": 0, "final_fate": fate}
            elif layout == "two ends" and i:
                yield visit | {"start": days[i - 1], "fate": state}
            elif layout == "final fate of intervals" and i:
                yield visit | {"exposure": day - days[i - 1], "final_fate": fate}
            elif layout == "counts":
                yield visit | {
                    "eggs": 4 * (i < 2 and not empty),
                    "young": 3 * (i >= 2 and not empty),
                }
            elif layout == "intervals" and i:
                yield visit | {"exposure": day - days[i - 1], "fate": state}


def written(layout, rng):
    """The table, and the options that say how it was written."""
    # A box must show when a nest fledged, or its next nest would seem to be the same one.
    codes, form = CODES[rng.integers(len(CODES)) * (layout != "boxes")], str(rng.choice(DATES))
    table = pd.DataFrame(rows_of(layout, codes))
    for role in table.columns.intersection(DAYS):
        table[role] = (pd.Timestamp("2020-12-31") + pd.to_timedelta(table[role], "D")).dt.strftime(
            form
        )
    each_nest = pd.factorize(table.iloc[:, 0])[0]
    distractions = {
        "height": rng.uniform(1, 9, 30).round(1)[each_nest],
        "observer": rng.choice(["AB", "CD"], len(table)),
        "parasitised": rng.integers(0, 2, 30)[each_nest],
        "clutch": rng.integers(2, 6, 30)[each_nest],
        "notes": rng.choice(["", "one egg failed to hatch", "date unsure"], len(table)),
        "latitude": rng.uniform(60, 61, 30).round(3)[each_nest],
        "species": rng.choice(["PARMAJ", "CYACAE"], 30)[each_nest],
        "year": 2021,
        "entered": "2021-10-01",
        "row": range(len(table)),
    }
    names = {role: str(rng.choice(NAMES[role])) for role in table if role in NAMES}
    days = [title for title in table if title not in names]
    table = table.rename(columns=names).assign(
        **{k: v for k, v in distractions.items() if rng.random() < 0.4}
    )
    table = table[[*rng.permutation(table.columns.drop(days)), *days]]
    options = {"layout": SHAPES[layout]}
    options |= {"column": names | ({"history": "d120:d199"} if days else {})}
    options |= (
        {"failed": ["empty"]}
        if layout == "counts"
        else {}
        if layout == "broods"
        else {"failed": [codes[2]], "survived": [*{*codes[:2]}]}
    )
    if form[1] in "md" and "b" not in form:
        options["dates"] = "day-first" if form[1] == "d" else "month-first"
    return table.sample(frac=1, random_state=rng) if rng.random() < 0.5 else table, options


def side_by_side(table, names, rng):
    """A log with a nest's visits in one row."""
    nest, each = names["nest"], [names["date"], names["status"]]
    visits = table.sort_index().assign(visit=lambda log: log.groupby(nest).cumcount() + 1)
    wide = visits.pivot(index=nest, columns="visit", values=each)
    form = rng.choice(["{}_{}", "{}{}", "{} {}"])
    wide.columns = [form.format(*title) for title in wide.columns]
    stems = {role: form.format(names[role], "").strip() for role in ("date", "status")}
    return wide.join(table.drop(columns=each).groupby(nest).first()).reset_index(), names | stems


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_reader_is_right_or_asks_and_never_suggests_wrongly(tmp_path_factory, shape, seed):
    rng, right = np.random.default_rng(seed), approx(truth(shape), abs=1e-6)
    table, options = written(shape, rng)
    path, also = tmp_path_factory.getbasetemp() / "study.csv", {}
    if shape == "wide":
        table, options["column"] = side_by_side(table, options["column"], rng)
    elif shape == "joined":
        nest, fate = options["column"]["nest"], options["column"]["final_fate"]
        also = {"nests": path.with_name("nests.csv"), "column": {"nest": nest}}
        table[[fate, nest]].drop_duplicates().to_csv(also["nests"], index=False)
        table = table.drop(columns=fate)
    elif shape == "broods":
        also = {"days": {"egg": 14, "nestling": 12}}
    elif shape == "fixed":
        also = {"exposure": 14}
    table.to_csv(path, index=False, sep=rng.choice([",", ";", "\t"]))

    assert constant_survival(read_by_answering(path, options, **also)).estimate == right
    records = read_nests(path, **also | options)
    assert constant_survival(records).estimate == right and records.nests == 30
    assert constant_survival(read_nests(path, **also | records.reading.options())).estimate == right
    accounts = records.accounts.to_dict()
    whole = {"nests": 30, "failures": sum(nest[2] for nest in NESTS)}
    assert accounts["used"] == whole and whole.items() <= accounts.items()
    assert accounts["left_out"] == []


def plainly_written(shape):
    """A table with usual titles and words, and the options that say only its layout."""
    table = pd.DataFrame(rows_of(shape, CODES[0]))
    options = {"layout": SHAPES[shape]} | {
        "counts": {"failed": "empty"},
        "broods": {"days": 26},
        "fixed": {"exposure": 14},
        "history": {"column": {"history": "d120:d199"}},
        "two ends": {"column": {"start": "start"}},
    }.get(shape, {})
    if "final_fate" in table:
        options["column"] = {"final_fate": "final_fate"}
    return table, options


def read_or_asked(table, options, shape):
    """The records, or None if they are refused."""
    if shape == "wide":
        names = {role: role for role in ("nest", "date", "status")}
        keyed = table.assign(key=table["nest"] + table.get("site", ""))
        table, _ = side_by_side(keyed, names | {"nest": "key"}, np.random.default_rng(0))
        table = table.drop(columns="key")
    try:
        return read_nests(table, **options)
    except InputError:
        return None


NAMED = [shape for shape in SHAPES if shape not in ("joined", "boxes")]


@pytest.mark.parametrize("shape", NAMED)
@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_a_rival_column_of_fates_is_asked_about_or_named(shape, seed):
    rng = np.random.default_rng(seed)
    table, options = plainly_written(shape)
    assert read_or_asked(table, options, shape) is not None
    failed = pd.Series({name: failed for name, _, failed, _ in NESTS})
    # It differs in one direction only, in a few of the failures or a few of the successes.
    failed[rng.choice(failed.index[failed == rng.integers(2)], 5, replace=False)] ^= True
    title = str(rng.choice(["outcome", "verdict", "tulos 2"]))
    table[title] = table["nest"].map(failed.map({True: "depredated", False: "fledged"}))
    records = read_or_asked(table, options, shape)
    assert records is None or any(title in text for text in records.warnings)


@pytest.mark.parametrize("shape", NAMED)
@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_names_that_repeat_at_another_site_never_change_the_number_in_silence(shape, seed):
    rng = np.random.default_rng(seed)
    table, options = plainly_written(shape)
    order = pd.Series(rng.permutation(30), [nest[0] for nest in NESTS])
    repeated = table["nest"].map(order) % (30 - rng.integers(1, 16))
    sites = np.where(repeated == table["nest"].map(order), "north", "south")
    records = read_or_asked(
        table.assign(nest="N" + repeated.astype(str), site=sites), options, shape
    )
    if records is not None:
        assert constant_survival(records).estimate == approx(truth(shape), abs=1e-6)
        assert records.accounts.to_dict()["failures"] == sum(nest[2] for nest in NESTS)
