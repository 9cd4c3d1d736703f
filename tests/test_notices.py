"""A made-up case for every warning and note. Each is a small change to inputs that are clean.

A case is named by its code. Where a code has several causes, the cause follows a colon.
"""

import ast
import re
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import ROOT, write

import nestlib
from nestlib.analysis.species_records import carried_over
from nestlib.commands.terminal import Terminal
from nestlib.notices import BIASED, IMPRECISE, warning
from nestlib.sections.nests import SECTIONS

pytestmark = pytest.mark.usefixtures("here")

PERIOD = 20
STAGES = {"egg": 10, "nestling": 10}
THREE_STAGES = {"laying": 2, "incubation": 8, "nestling": 10}
FLEDGES = [PERIOD]
# The age at which each nest is found to have ended. Nests take these in turn.
ENDS = [4, 20, 8, 20, 12, 20, 20, 16, 20, 18, 20]


def log(ends=ENDS * 6, found=0, gap=2):
    """Visits to nests that end at these ages. No covariate has an effect."""
    rows = []
    for number, end in enumerate(ends):
        first_egg = 120 + number % 7
        last_status = "fledged" if end >= PERIOD else "failed"
        for age in [*range(found, end, gap), end]:
            rows.append(
                {
                    "nest": f"N{number}",
                    "date": first_egg + age,
                    "status": last_status if age == end else "active",
                    "first_egg": first_egg,
                    "habitat": ["edge", "wood"][number % 2],
                    "cover": number % 5,
                }
            )
    return pd.DataFrame(rows)


def numbers(table):
    return table["nest"].str[1:].astype(int)


def ages(table):
    return table["date"] - table["first_egg"]


def with_cell(table, row, **cells):
    changed = table.copy()
    for column, value in cells.items():
        changed.loc[row, column] = value
    return changed


def without_some_failures():
    failed = SUMMARY["LastChecked"] > SUMMARY["LastPresent"]
    early = failed & (failed.cumsum() <= failed.sum() / 3)
    return SUMMARY.assign(LastChecked=SUMMARY["LastChecked"].mask(early, 1))


def with_rows(table, *rows):
    more = pd.DataFrame(rows, columns=table.columns[: len(rows[0])])
    return pd.concat([table, more], ignore_index=True)


def with_stages(table, stages=STAGES):
    last_ages = np.cumsum(list(stages.values()))
    stage = np.searchsorted(last_ages[:-1], ages(table), side="right")
    return table.assign(stage=np.array(list(stages))[stage])


def without_ages(table):
    return table.drop(columns="first_egg")


def with_status(table, nests, status):
    """The table with another status at the last visit to these nests."""
    last_visit = ~table["nest"].duplicated(keep="last")
    return table.assign(status=table["status"].mask(last_visit & nests, status))


def with_dates(table, year=2021):
    new_year = pd.to_datetime(pd.Series(year, table.index).astype(str) + "-01-01")
    date = new_year + pd.to_timedelta(table["date"] - 1, "D")
    first_egg = new_year + pd.to_timedelta(table["first_egg"] - 1, "D")
    return table.assign(date=date, first_egg=first_egg)


def marks_columns(table):
    nests = table.groupby("nest", sort=False)
    failed = nests["status"].last() == "failed"
    last_active = table[table["status"] != "failed"].groupby("nest", sort=False)["date"].max()
    columns = {
        "FirstFound": nests["date"].min(),
        "LastPresent": last_active,
        "LastChecked": nests["date"].max(),
        "Fate": failed.map({True: "failed", False: "fledged"}),
    }
    return pd.DataFrame(columns).reset_index()


def intervals(table):
    rows = pd.DataFrame({"nest": table["nest"], "date": table["date"]})
    rows["first_egg"] = table["first_egg"]
    rows["exposure"] = table.groupby("nest")["date"].diff()
    rows["fate"] = table["status"].replace("active", "survived")
    return rows.dropna()


def counts(table):
    eggs = np.where((ages(table) < 10) & (table["status"] == "active"), 4, 0)
    chicks = np.where((ages(table) >= 10) & (table["status"] == "active"), 3, 0)
    chicks[table["status"] == "fledged"] = 3
    return table.drop(columns="status").assign(eggs=eggs, chicks=chicks)


LOG = log()
NEST = numbers(LOG)
FAILED = LOG["status"].eq("failed").groupby(LOG["nest"]).transform("any")
STAGED = with_stages(LOG)
AGELESS = without_ages(LOG)
WRONG_FIRST_EGG = LOG.assign(first_egg=LOG["first_egg"].mask(NEST == 0, 180))
SUMMARY = marks_columns(log(gap=1))
NAMES = SUMMARY[["nest"]].assign(height=range(len(SUMMARY)))
INTERVALS = intervals(LOG)
COUNTS = counts(LOG)
ENDINGS = SUMMARY.drop(columns="LastPresent").set_axis(["nest", "found", "end", "fate"], axis=1)
BROODS = pd.DataFrame(
    {
        "nest": list("ABCDEF"),
        "first_egg": 120,
        "hatch_date": [None, 130, 130, 130, 130, 130],
        "young": [0, 0, 4, 3, 4, 2],
    }
)
MANY_BROODS = pd.concat([BROODS] * 5, ignore_index=True).assign(nest=range(30))
UNKNOWN = with_status(LOG, FAILED & (NEST < 30), "unknown")
# Each site has one whole round of ENDS, so the sites are alike. In UNEVEN, they differ.
SITES = LOG.assign(site="S" + (NEST // 11).astype(str))
UNEVEN = log([4] * 25 + ENDS * 2 + FLEDGES * 24 + [16])
UNEVEN = UNEVEN.assign(site="S" + (numbers(UNEVEN) // 12).astype(str))
BIRD = {
    "analysis": "species",
    "first_egg_day": {"mean": 120, "sd": 5},
    "build_days": 4,
    "egg_days": 10,
    "nestling_days": 10,
    "wait_after_failure": 4,
    "wait_after_success": 10,
    "daily_survival": 0.96,
    "brood": {"sizes": {3: 1, 4: 1}},
    "renesting": {"steps": {1: 0.9, 170: 0}},
    "draws": 100,
}
RATES = {"adult_survival": 0.5, "first_year_survival": 0.3}
DOUBTFUL_ADULTS = {"adult_survival": {"value": 0.5, "se": 0.2}, "first_year_survival": 0.05}
FROM_HATCHING = RATES | {"first_year_from": "hatching"}


def read(records, **options):
    return nestlib.read_nests(records, **options).warnings


def nests(records=LOG, days=PERIOD, **options):
    return nestlib.analyse_nests(records, days=days, bootstrap=0, **options).notices


def bird(**changes):
    return nestlib.analyse_species(write(Path("bird.yaml"), BIRD | changes)).notices


def fitted_bird(records=LOG, model="1", **changes):
    return bird(daily_survival={"records": saved(records), "model": model}, **changes)


def saved(table, name="nests.csv"):
    table.to_csv(name, index=False)
    return name


def workbook(table=LOG, hidden_row=None, other_sheet=None):
    book = openpyxl.Workbook()
    for row in [table.columns, *table.to_numpy()]:
        book.active.append(list(row))
    if hidden_row:
        book.active.row_dimensions[hidden_row].hidden = True
    if other_sheet:
        book.create_sheet("about").append(other_sheet)
    book.save("nests.xlsx")
    return "nests.xlsx"


def binary_workbook(table):
    """The least that makes an .xlsb file, which no library that we use can write."""

    def record(kind, data=b""):
        number = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*number, len(data)]) + data

    def text(value):
        return struct.pack("<I", len(str(value))) + str(value).encode("utf-16-le")

    size = struct.pack("<4I", 0, len(table), 0, table.shape[1] - 1)
    sheet = record(0x81) + record(0x94, size) + record(0x91)
    for row, cells in enumerate([table.columns, *table.to_numpy()]):
        sheet += record(0x00, struct.pack("<I13x", row))
        for column, cell in enumerate(cells):
            sheet += record(0x06, struct.pack("<I4x", column) + text(cell))
    sheet += record(0x92) + record(0x82)
    listing = record(0x9C, struct.pack("<2I", 0, 1) + text("rId1") + text("nests"))
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": link.format("rId1", f"{kinds}/officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": link.format("rId1", f"{kinds}/worksheet", "worksheets/1.bin"),
        "xl/workbook.bin": record(0x83) + listing + record(0x90) + record(0x84),
        "xl/worksheets/1.bin": sheet,
    }
    with zipfile.ZipFile("nests.xlsb", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return "nests.xlsb"


def late_risky_nest(age):
    """One of the few high-risk nests is found at this age, and so stands for many others."""
    table = log(FLEDGES * 13 + [12, 4, age + 2], gap=1)
    table["kind"] = np.where(numbers(table) < 14, "safe", "risky")
    return table[(numbers(table) < 15) | (ages(table) >= age)]


def two_risks(pairs):
    """Nests at the edge nearly all fail early, and those in the wood nearly all fledge."""
    return log([4, 20, 6, 20, 8, 20, 4, 20, 20, 12] * (pairs // 5))


def late_checks(table, days):
    """MARK's columns, in which fledging was noticed so many days after the last active visit."""
    summary = marks_columns(table)
    return summary.assign(LastChecked=summary["LastChecked"] + days * summary["Fate"].eq("fledged"))


def paired_nests():
    """Two nests for each pair of birds, which tend to end alike. Plots differ too."""
    bad_plot = [4, 4, 6, 4, 8, 12, 4, 6, 20, 20, 6, 10]
    good_plot = [20, 20, 20, 20, 4, 6, 20, 20, 20, 20, 16, 20]
    table = log((bad_plot + good_plot) * 3, found=2)
    return table.assign(pair=numbers(table) // 2, plot=numbers(table) // 12)


def seldom_seen_laying():
    """Only six nests are found during laying, and one of them fails then."""
    table = with_stages(log([2, *ENDS * 6]), THREE_STAGES)
    return table[(ages(table) >= 2) | (numbers(table) < 6)]


def worsening_years():
    ends = [[10] * (2 + 3 * year) + FLEDGES * (18 - 3 * year) for year in range(6)]
    table = log(np.concatenate(ends))
    return with_dates(table, 2015 + numbers(table) // 20)


def marked_females():
    """Fewer of them nest again as the season goes on."""
    days = np.repeat([130, 145, 160, 175, 190], 10)
    again = np.tile(range(10), 5) < np.repeat([9, 8, 5, 2, 1], 10)
    table = pd.DataFrame({"end_date": days, "renested": np.where(again, "yes", "no")})
    return saved(table, "females.csv")


CLEAN = {
    "log": nests,
    "log with models": lambda: nests(model=["1", "habitat", "cover"], by="habitat"),
    "log with a prediction": lambda: nests(model="cover", at={"cover": 2}),
    "log with stages": lambda: nests(STAGED, STAGES),
    "log without ages": lambda: nests(AGELESS),
    "log with sites": lambda: nests(SITES),
    "log with a table of nests": lambda: nests(nests=saved(NAMES)),
    "workbook": lambda: nests(workbook()),
    "counts": lambda: nests(COUNTS, ended="empty"),
    "summary": lambda: nests(SUMMARY),
    "intervals": lambda: nests(INTERVALS),
    "endings": lambda: nests(ENDINGS),
    "species": bird,
    "species with a population": lambda: bird(population=RATES),
    "species with a scenario": lambda: bird(scenarios={"safer": {"daily_survival": 0.98}}),
    "species with records": fitted_bird,
}

ABOUT_THE_FILE = {
    "rows-left-out": lambda: read(without_some_failures(), skip_invalid=True),
    "comment-rows": lambda: read(saved(with_cell(SUMMARY, 3, nest="# N3"))),
    "formulas": lambda: read(workbook(LOG.assign(cover="=1+1"))),
    "errors-unseen": lambda: read(binary_workbook(SUMMARY)),
    "repeated-rows: with names": lambda: read(
        pd.concat([SUMMARY.assign(height=1), SUMMARY[:1].assign(height=2)])
    ),
    "repeated-rows: without names": lambda: read(
        pd.concat([SUMMARY.merge(NAMES)] * 2).drop(columns="nest")
    ),
    "long-interval": lambda: read(with_cell(LOG, 2, date=184)),
    "impossible-age": lambda: read(WRONG_FIRST_EGG),
    "far-date": lambda: read(LOG.assign(date=LOG["date"].mask(NEST == 0, LOG["date"] + 100))),
    "ages-out-of-step": lambda: read(AGELESS.assign(age=ages(LOG) % 10)),
    "missing-code": lambda: nests(LOG.replace({"cover": {4: -999}}), model="cover"),
    "similar-names": lambda: read(with_rows(LOG, ("n1", 130, "active")), column={"nest": "nest"}),
    "similar-categories: in a model": lambda: nests(
        LOG.assign(plot=np.where(NEST % 2, "a", "A")), model="plot"
    ),
    "similar-categories: in groups": lambda: nests(
        LOG.assign(plot=np.where(NEST % 2, "a", "A")), by="plot"
    ),
    "similar-categories: in a condition": lambda: read(
        LOG.assign(plot=np.where(NEST % 2, "a", "A")), where="plot == 'a'"
    ),
    "pooled-species": lambda: read(LOG.assign(species=np.where(NEST % 2, "robin", "wren"))),
    "shared-names": lambda: read(
        LOG.assign(site=np.where(np.arange(len(LOG)) == 1, "nroth", "north")),
        column={"nest": "nest"},
    ),
    "unmatched-nests: in the records": lambda: read(LOG, nests=saved(NAMES[1:])),
    "unmatched-nests: in the table": lambda: read(LOG[NEST > 0], nests=saved(NAMES)),
    "unused-column": lambda: read(
        SUMMARY.assign(gap=4), layout="summary", column={"exposure": "gap"}
    ),
    "unused-word": lambda: read(LOG, failed="flooded"),
    "visits-read-as-days": lambda: read(
        pd.DataFrame({"nest": ["A", "B"], "visit1": 1, "visit2": 1, "visit3": [1, 0]}),
        column={"history": "visit1:visit3"},
    ),
    "whole-exposure": lambda: read(intervals(log(gap=PERIOD)), layout="intervals"),
}

ABOUT_FATES = {
    "fate-code-assumed": lambda: read(
        pd.DataFrame({"FirstFound": 1, "LastPresent": 5, "LastChecked": 9, "Fate": [1, 0]})
    ),
    "fates-disagree": lambda: read(SUMMARY.assign(outcome="fledged"), column={"fate": "Fate"}),
    "no-endings": lambda: read(LOG.assign(status="active")),
    "one-cause-only": lambda: read(
        SUMMARY.rename(columns={"Fate": "predation"}), column={"fate": "predation"}
    ),
    "nearly-all-failed": lambda: read(with_status(LOG, NEST >= 0, "gone"), failed="gone"),
    "unknown-fates": lambda: nests(UNKNOWN),
    "ended-without-age": lambda: nests(
        UNKNOWN.assign(first_egg=LOG["first_egg"].mask(FAILED & (NEST < 30))), ended="unknown"
    ),
    "seen-only-failed": lambda: read(with_rows(LOG, ("late", 130, "failed"))),
    "empty-after-young": lambda: read(COUNTS, failed="empty"),
    "known-from-first-egg": lambda: nests(BROODS, STAGES, layout="broods"),
    "hatching-not-recorded": lambda: nests(
        with_cell(BROODS, 5, hatch_date=None), STAGES, layout="broods"
    ),
    "late-last-check": lambda: read(with_cell(SUMMARY, 1, LastChecked=145)),
    "fledging-in-doubt": lambda: nests(late_checks(log(gap=4), days=8)),
    "at-risk-after-fledging": lambda: nests(intervals(log([6, 24, 12, 24] * 30, gap=6))),
    "period-contradicted: by the age at fledging": lambda: nests(days=15),
    "period-contradicted: by the oldest nests": lambda: nests(
        with_status(LOG, NEST >= 0, "unknown"), days=30, ended="unknown"
    ),
}

ABOUT_THE_MODEL = {
    "groups-differ": lambda: nests(UNEVEN),
    "few-failures": lambda: nests(log(ENDS[:8]), model="cover"),
    "model-left-out": lambda: nests(
        LOG.assign(habitat=LOG["habitat"].mask(NEST % 11 == 1, "marsh")), model=["1", "habitat"]
    ),
    "unstable-weights": lambda: nests(late_risky_nest(age=17), model="kind"),
    "simple-contrasts": lambda: nests(UNEVEN, model="(1|site)", by="habitat"),
    "rough-approximation": lambda: nests(
        paired_nests(), days=None, model=["(1|pair)", "(1|pair) + (1|plot)"]
    ),
    "few-groups": lambda: nests(model="(1|habitat)"),
    "small-groups": lambda: nests(paired_nests(), model="(1|pair)"),
    "held-fixed": lambda: nests(model="date"),
    "no-ages": lambda: nests(without_ages(two_risks(40)), model="habitat"),
    "ages-not-watched: with ages": lambda: nests(log([12, 20, 16, 20] * 5, found=8)),
    "ages-not-watched: without ages": lambda: nests(AGELESS, days=40),
    "ages-not-watched: in one stage": lambda: nests(seldom_seen_laying(), THREE_STAGES),
    "extrapolation": lambda: nests(model="cover", at={"cover": 9}),
    "one-stage-per-row": lambda: read(SUMMARY.assign(stage="egg")),
    "stages-merged: with a neighbour": lambda: nests(with_stages(LOG, THREE_STAGES), THREE_STAGES),
    "stages-merged: into one rate": lambda: nests(with_stages(log([4, 20, 8, 20] * 5)), STAGES),
    "stages-blurred: no ages": lambda: nests(without_ages(with_stages(log(gap=4))), STAGES),
    "stages-blurred: some ages": lambda: nests(
        STAGED.assign(first_egg=LOG["first_egg"].mask(NEST % 3 == 0)), STAGES
    ),
    "stage-lengths": lambda: nests(without_ages(STAGED), model="stage"),
    "stage-unused": lambda: nests(without_ages(STAGED), {"egg": 10}, model="stage"),
    "one-stage-throughout": lambda: nests(STAGED, STAGES, at={"stage": "egg"}),
}

ABOUT_A_SPECIES = {
    "taken-as-exact": lambda: bird(population=RATES, daily_survival={"value": 0.96, "se": 0.001}),
    "first-year-start": lambda: bird(
        population=RATES, count_young_at="independence", brood={"young": 4, "independence": 0.25}
    ),
    "made-up": lambda: bird(made_up=True),
    "guessed": lambda: bird(guessed=["brood"]),
    "remark": lambda: bird(remarks=["It was a wet year."]),
    "poor-fit: attempts": lambda: bird(observed={"attempts": {1: 90, 2: 5, 3: 5}}),
    "poor-fit: first eggs": lambda: bird(observed={"first_eggs": {110: 5, 130: 5, 150: 90}}),
    "count-disagrees: in its mean": lambda: bird(observed={"young": {"value": 1, "se": 0.1}}),
    "count-disagrees: between years": lambda: bird(
        observed={"young": {"value": 3.5, "se": 1, "year_sd": 1}}
    ),
    "trend": lambda: fitted_bird(worsening_years()),
    "years-not-shared": lambda: bird(
        daily_survival={"value": 0.96, "year_sd": 0.01},
        scenarios={"steady": {"daily_survival": {"value": 0.97, "year_sd": 0}}},
    ),
    "low-success": lambda: bird(daily_survival=0.5),
    "long-season: widely spread": lambda: bird(renesting={"steps": {1: 1, 330: 0}}),
    "long-season: over a year": lambda: bird(renesting={"steps": {1: 1, 520: 0}}),
    "no-end-of-season": lambda: bird(renesting=0.5),
    "never-renests": lambda: bird(renesting={"steps": {170: 0}}),
    "day-or-date": lambda: bird(first_egg_day={"mean": 5.4, "sd": 5}),
    "year-in-doubt: a curve": lambda: bird(renesting={"steps": {1: 0.9, 60: 0}}),
    "year-in-doubt: the last egg": lambda: bird(renesting={"last_egg_day": "20 April"}),
    "year-in-doubt: a table": lambda: bird(daily_survival={"by_date": {335: 0.97, 60: 0.96}}),
    "records-out-of-season": lambda: fitted_bird(
        with_dates(LOG.assign(date=LOG["date"] + 180, first_egg=LOG["first_egg"] + 180))
    ),
    "laying-assumed": lambda: fitted_bird(
        without_ages(with_stages(LOG, {"laying": 4, "incubation": 6, "nestling": 10})),
        model="stage",
        brood={"clutch": 4},
    ),
    "first-breeding-age": lambda: bird(population=RATES | {"adult_survival": 0.9}),
    "immature-survival": lambda: bird(population=RATES | {"first_breeding_age": 3}),
    "rates-contradict: of young": lambda: bird(
        population=FROM_HATCHING | {"first_year_survival": 0.8}, brood={"clutch": 4}
    ),
    "rates-contradict: of females": lambda: bird(population=RATES, female_daily_survival=0.9),
    "counted-twice: empty broods": lambda: bird(brood={"sizes": {0: 1, 3: 1, 4: 1}}),
    "counted-twice: deaths of females": lambda: fitted_bird(female_daily_survival=0.99),
    "one-estimate-twice": lambda: bird(
        daily_survival={stage: {"value": 0.96, "se": 0.01} for stage in STAGES}
    ),
    "no-effect: immature survival": lambda: bird(population=RATES | {"immature_survival": 0.4}),
    "no-effect: loss of a brood": lambda: bird(
        nestling_days=0, renesting=BIRD["renesting"] | {"after_brood_loss": 0}
    ),
    "multiplier-replaced": lambda: bird(
        daily_survival={"both": 0.96, "risk_multiplier": 0.8},
        scenarios={"fenced": {"daily_survival": {"risk_multiplier": 0.5}}},
    ),
    "fixed-shares": lambda: bird(
        population=RATES,
        age_classes={
            "young": {"share": 0.1, "population": {"adult_survival": 0.2}},
            "old": {"share": 0.9},
        },
    ),
    "no-effect: an age outside a class": lambda: bird(age=2),
    "class-unchanged": lambda: bird(
        age_classes={"young": {"share": 0.4, "daily_survival": 0.95}, "old": {"share": 0.6}},
        scenarios={"fenced": {"daily_survival": 0.98}},
    ),
}

NOTES = {
    "reading": nests,
    "sheets": lambda: nests(workbook(other_sheet=["Made-up records"])),
    "hidden-rows": lambda: nests(workbook(hidden_row=3)),
    "fate-code": lambda: nests(SUMMARY.assign(Fate=(SUMMARY["Fate"] == "failed").astype(int))),
    "fledging-rule": lambda: nests(fledging="on-visit"),
    "fledging-as-in-mark": lambda: nests(marks_columns(LOG)),
    "not-counted": lambda: nests(with_cell(COUNTS, 1, eggs=999), ended="empty"),
    "not-used": lambda: nests(LOG.assign(include=np.where(NEST > 3, "Y", "N"))),
    "rows-left-out": lambda: nests(with_cell(SUMMARY, 0, LastChecked=100), skip_invalid=True),
    "ended-without-age": lambda: nests(
        UNKNOWN.assign(first_egg=LOG["first_egg"].mask(NEST == 1)), ended="unknown"
    ),
    "comment-rows": lambda: nests(saved(with_cell(SUMMARY, 3, nest="# N3"))),
    "repeated-rows": lambda: nests(pd.concat([SUMMARY.assign(x=1), SUMMARY[:1].assign(x=2)])),
    "long-interval": lambda: nests(with_cell(LOG, 2, date=184)),
    "impossible-age": lambda: nests(WRONG_FIRST_EGG),
    "far-date": lambda: nests(LOG.assign(date=LOG["date"].mask(NEST == 0, LOG["date"] + 100))),
    "ages-out-of-step": lambda: nests(
        AGELESS.assign(age=ages(LOG).mask(NEST == 1, ages(LOG) % 10))
    ),
    "similar-names": lambda: nests(with_rows(LOG, ("n1", 130, "active")), column={"nest": "nest"}),
    "unmatched-nests": lambda: nests(LOG[NEST > 0], nests=saved(NAMES)),
    "unused-column": lambda: nests(
        with_cell(MANY_BROODS, 0, young=None, cause="rat"), STAGES, layout="broods", unknown="blank"
    ),
    "fates-disagree": lambda: nests(
        with_cell(SUMMARY.assign(outcome=SUMMARY["Fate"]), 0, outcome="fledged"),
        column={"fate": "Fate"},
    ),
    "seen-only-failed": lambda: nests(with_rows(LOG, ("late", 130, "failed"))),
    "empty-after-young": lambda: nests(counts(log([4, 8] * 15 + [12, 16, 14])), failed="empty"),
    "late-last-check": lambda: nests(with_cell(SUMMARY, 1, LastChecked=145)),
    "fledging-in-doubt": lambda: nests(without_ages(log(ENDS, gap=4))),
    "at-risk-after-fledging": lambda: nests(intervals(log([6, 24, 12, 24] * 5, gap=6))),
    "no-ages": lambda: nests(without_ages(log([4, 20, 20, 20, 8, 12] * 2)), model="habitat"),
    "found-failed": lambda: nests(with_rows(ENDINGS, ("late", 130, 130, "failed"))),
    "no-exposure": lambda: nests(with_rows(LOG, ("once", 130, "active"))),
    "unknown-fates": lambda: nests(with_status(LOG, NEST == 0, "unknown")),
    "unstable-weights": lambda: nests(late_risky_nest(age=3), model="kind"),
    "simple-contrasts": lambda: nests(model="cover", by="habitat"),
    "no-contrasts": lambda: nests(LOG.assign(plot="P" + (NEST // 3).astype(str)), by="plot"),
    "ended": lambda: nests(UNKNOWN, ended="unknown"),
    "found-before-laying": lambda: nests(log(found=-2)),
    "rare-category": lambda: nests(
        LOG.assign(habitat=LOG["habitat"].mask(NEST < 2, "marsh")), by="habitat"
    ),
    "year-as-trend": lambda: nests(LOG.assign(year=2020 + NEST % 3), model="year"),
    "causes-shared": lambda: nests(with_status(LOG, FAILED & (NEST < 30), "depredated")),
    "stages: split by age": lambda: nests(STAGED, STAGES),
    "stages: with one rate": lambda: nests(AGELESS, STAGES),
    "stages: of a brood table": lambda: nests(BROODS, STAGES, layout="broods"),
    "first-age": lambda: nests(model="NestAge"),
    "success-scope: all nests": lambda: nests(model="habitat"),
    "success-scope: one date": lambda: nests(model="Time + cover", at={"cover": 2}),
    "no-model": lambda: nests(log(FLEDGES * 10)),
    "empty-cell": lambda: nests(
        LOG.assign(plot=np.where(NEST % 4 == 0, "north", "south")), model="habitat * plot"
    ),
    "zero-sd": lambda: nests(SITES, model="(1|site)"),
    "separate-estimate": lambda: bird(
        daily_survival={"value": 0.96, "se": 0.005}, scenarios={"safer": {"daily_survival": 0.97}}
    ),
    "broods-alike": lambda: bird(brood={"young": 3.5}),
    "projection": lambda: bird(population=RATES),
    "survival-from-hatching": lambda: bird(population=FROM_HATCHING, brood={"clutch": 4}),
    "poor-fit: with no effect": lambda: bird(
        observed={"first_eggs": {110: 5, 130: 5, 150: 90}}, max_attempts=1
    ),
    "poor-fit: to a guess": lambda: bird(
        observed={"first_eggs": {110: 5, 130: 5, 150: 90}}, guessed=["renesting"]
    ),
    "count-disagrees": lambda: bird(max_attempts=1, observed={"young": 1.6}),
    "trend": lambda: fitted_bird(worsening_years(), population=DOUBTFUL_ADULTS),
    "no-end-of-season": lambda: bird(renesting=0.1),
    "immature-survival": lambda: bird(population=DOUBTFUL_ADULTS | {"first_breeding_age": 2}),
    "fixed-shares": lambda: bird(
        population=DOUBTFUL_ADULTS,
        age_classes={
            "young": {"share": 0.1, "population": {"adult_survival": 0.49}},
            "old": {"share": 0.9},
        },
    ),
    "no-effect": lambda: bird(population=DOUBTFUL_ADULTS | {"immature_survival": 0.9}),
    "counted-twice": lambda: fitted_bird(female_daily_survival=0.9999),
    "one-estimate-twice": lambda: bird(
        daily_survival={stage: {"value": 0.96, "se": 0.01} for stage in STAGES},
        population=DOUBTFUL_ADULTS,
    ),
    "taken-as-exact": lambda: bird(population=DOUBTFUL_ADULTS),
    "first-year-start": lambda: bird(
        population=RATES, count_young_at="independence", brood={"young": 4, "independence": 0.99}
    ),
    "survival-fit": fitted_bird,
    "renesting-fit": lambda: bird(renesting={"marked_females": marked_females()}),
}

WARNINGS = ABOUT_THE_FILE | ABOUT_FATES | ABOUT_THE_MODEL | ABOUT_A_SPECIES
CASES = {"warning": WARNINGS, "note": NOTES}


def code_of(case):
    return case.partition(":")[0]


def codes_with_a_case(level):
    return {code_of(case) for case in CASES[level]}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_inputs_raise_no_warning(name):
    assert [notice for notice in CLEAN[name]() if notice.level == "warning"] == []


def test_the_plainest_inputs_raise_only_the_notes_on_how_they_were_read():
    assert {notice.code for notice in nests()} == {"reading", "fledging-rule"}
    assert bird() == []


@pytest.mark.slow
@pytest.mark.parametrize("level, case", [(level, case) for level in CASES for case in CASES[level]])
def test_a_case_raises_its_code_at_its_level(level, case):
    notices = CASES[level][case]()
    assert {notice.level for notice in notices if notice.code == code_of(case)} == {level}


@pytest.mark.slow
@pytest.mark.parametrize("case", ABOUT_THE_FILE | ABOUT_FATES | ABOUT_THE_MODEL)
def test_a_warning_keeps_its_options_for_its_remedy(case):
    for notice in WARNINGS[case]():
        assert notice.level == "note" or not re.search(r"\w=|hardly changes", notice.text)


def test_a_doubt_about_rows_is_a_warning_only_if_it_could_move_the_estimate():
    def level(lone):
        rows = [
            (f"lone {name}", 130, "failed") for name in ["ash", "birch", "cedar", "willow"][:lone]
        ]
        (notice,) = (n for n in nests(with_rows(LOG, *rows)) if n.code == "seen-only-failed")
        return notice.level

    # The log has 30 failures, so the limit is 0.65 * sqrt(30) = 3.6 more.
    assert [level(3), level(4)] == ["note", "warning"]


def test_one_wrong_age_is_a_warning_if_a_model_could_depend_on_it():
    notices = nests(WRONG_FIRST_EGG, model="NestAge")
    assert [n.level for n in notices if n.code == "impossible-age"] == ["warning"]


def test_the_bias_from_late_finding_has_its_closed_form():
    result = nestlib.analyse_nests(without_ages(two_risks(40)), days=PERIOD, model="habitat")
    daily = result.models.daily_survival(habitat=["edge", "wood"])["estimate"].to_numpy()
    chance_of_finding = (daily[:, None] ** np.arange(PERIOD + 1)).mean(axis=1)
    success = daily**PERIOD
    bias = success.mean() - np.average(success, weights=1 / chance_of_finding)
    (notice,) = (n for n in result.notices if n.code == "no-ages")
    assert notice.shift == pytest.approx(bias / result.success.se)


def test_the_origin_of_time_is_given_only_if_a_model_has_time():
    def told(model):
        return [n for n in nests(with_dates(LOG), model=model) if n.startswith("Time counts")]

    assert told("Time") == ["Time counts days from 30 April in each season."]
    assert told("cover") == []


def many_problems():
    table = with_status(UNEVEN, numbers(UNEVEN) % 4 == 0, "unknown")
    table = table.assign(species=np.where(numbers(table) % 2, "robin", "wren"))
    options = {"model": "date", "failed": "flooded"}
    return nestlib.analyse_nests(table, days=PERIOD, bootstrap=0, **options)


def test_a_summary_has_the_three_largest_warnings_and_counts_the_rest():
    result = many_problems()
    warnings = result.warnings()
    assert len(warnings) == len(result.to_dict()["warnings"]) == 5
    assert warnings[-1].code == "unused-word"
    assert [n.shift for n in warnings] == sorted((n.shift for n in warnings), reverse=True)
    lines = repr(result).splitlines()
    assert lines[:3] == [f"Warning: {notice.text}" for notice in warnings[:3]]
    assert lines[3].startswith("There are 2 more warnings")


def test_a_terminal_prints_each_warning_and_each_remedy_once(capsys):
    result = many_problems()
    Terminal().show(result, SECTIONS, as_json=False)
    printed = "".join(capsys.readouterr())
    for notice in result.warnings():
        assert printed.count(notice.text) == 1
        assert not notice.remedy or printed.count(notice.remedy) == 1


def only(code, notices):
    (notice,) = (notice for notice in notices if notice.code == code)
    return notice


@pytest.mark.parametrize("se, level", [(0.02, "warning"), (0.06, "note")])
def test_a_species_is_judged_by_the_standard_error_of_its_lambda(se, level):
    """With one attempt, lambda is adult survival + success * young / 2 * first-year survival."""
    rates = {"adult_survival": {"value": 0.5, "se": se}, "first_year_survival": 0.3}
    notices = bird(max_attempts=1, brood={"sizes": {0: 1, 4: 9}}, population=rates, draws=2000)
    change = 0.96**PERIOD * (4 - 3.6) / 2 * 0.3
    assert only("counted-twice", notices).shift == pytest.approx(change / se, rel=0.05)
    assert only("counted-twice", notices).level == level


def test_with_no_standard_errors_a_tenth_of_the_young_counts_as_one():
    notices = bird(brood={"sizes": {0: 1, 4: 20}})
    assert only("counted-twice", notices).shift == pytest.approx(0.05 / 0.1)


@pytest.mark.slow
def test_a_warning_about_records_is_a_note_if_they_hardly_affect_lambda():
    assert only("unknown-fates", fitted_bird(UNKNOWN, population=RATES)).level == "warning"
    assert only("unknown-fates", fitted_bird(UNKNOWN, population=DOUBTFUL_ADULTS)).level == "note"


@pytest.mark.parametrize(
    "shift, share, level",
    [
        (2, 0.16, "warning"),
        (2, 0.09, "note"),
        (IMPRECISE, 0.2, "warning"),
        (IMPRECISE, 0.1, "note"),
        (BIASED, 0.01, "warning"),
    ],
)
def test_a_warning_about_records_counts_by_their_share_of_the_variance(shift, share, level):
    doubt = warning("rows-left-out", "Rows were skipped.", "Correct them.", shift=shift)
    carried = carried_over(doubt, share)
    assert (carried.level, carried.text, carried.remedy) == (level, doubt.text, doubt.remedy)


def test_a_scenario_does_not_repeat_the_files_warning_with_other_figures():
    notices = bird(renesting=0.8, scenarios={"safer": {"daily_survival": 0.98}})
    assert not only("no-end-of-season", notices).text.startswith("Scenario")


def test_every_code_in_the_source_has_a_case():
    levels = {"warning": ["warning"], "warn": ["warning"], "note": ["note"]}
    levels |= dict.fromkeys(["by_shift", "doubt"], ("warning", "note"))
    used = {"warning": set(), "note": set()}
    for path in (ROOT / "nestlib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            # A notice is made from a code and a text. A call with only a text passes it on.
            if isinstance(node, ast.Call) and len(node.args) > 1:
                function = ast.unparse(node.func).split(".")[-1]
                if function in levels and isinstance(node.args[0], ast.Constant):
                    for level in levels[function]:
                        used[level].add(node.args[0].value)
    assert used == {level: codes_with_a_case(level) for level in CASES}


def test_every_code_in_the_manual_has_a_case():
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    for level, part in zip(CASES, page.split("\n## Notes\n"), strict=True):
        rows = re.findall(r"^\| (`.*?) \|(.*)\|$", part, re.MULTILINE)
        first_cells = " ".join(first for first, _ in rows)
        assert set(re.findall(r"`(.*?)`", first_cells)) == codes_with_a_case(level)
        assert all(cell.strip() for _, rest in rows for cell in rest.split(" | "))
