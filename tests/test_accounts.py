"""Every nest of a made-up file is accounted for. The right counts come from the file itself."""

import numpy as np
import pandas as pd
import pytest
from conftest import CASES
from fieldwork import Study, marks_columns
from noticing import codes, text_of

import nestlib
from nestlib.analysis.nest_methods import nest_methods
from nestlib.options import Survival


def left_out(accounting):
    """The nests and failures for each reason, once the accounts are seen to add up."""
    for key in ("nests", "failures"):
        parts = [accounting["used"], *accounting["left_out"]]
        assert accounting[key] == sum(part[key] for part in parts)
    return {row["reason"]: (row["nests"], row["failures"]) for row in accounting["left_out"]}


def made_up_log(seed, **options):
    def traits(rng, nests):
        return {"site": rng.choice(["a", "b", "c"], nests), "x": rng.normal(size=nests).round(2)}

    return Study(lambda *_: 3.0, traits=traits, **{"found": 120, **options}).log(seed)


def counts(log):
    return log["nest"].nunique(), (log["status"] == "failed").sum()


@pytest.mark.parametrize("seed", range(3))
def test_each_nest_is_booked_under_its_own_reason(seed, here, command):
    log = made_up_log(seed, unknown=0)
    chosen = log["nest"][log["site"] != "c"].unique()
    once, blank = chosen[:4], chosen[4:12]
    log = log[~(log["nest"].isin(once) & log["nest"].duplicated())]
    log = log.assign(x=log["x"].mask(log["nest"].isin(blank)))
    # A nest that loses only the row of its failure is still used.
    seen_twice = log.groupby("nest")["date"].transform("size") > 2
    mistyped = log.index[seen_twice & log["nest"].isin(chosen[12:]) & (log["status"] == "failed")]
    log.loc[mistyped[:2], "date"] += 1000
    log.to_csv("nests.csv", index=False)
    words = ["--where", "site != 'c'", "--model", "x", "--skip-invalid", "--bootstrap", 0]
    found = command("survival", "nests.csv", *words, "--json")
    accounting = found["accounting"]
    assert (accounting["nests"], accounting["failures"]) == counts(log)
    assert left_out(accounting) == {
        "outside the condition on rows": counts(log[log["site"] == "c"]),
        "faulty rows": (0, 2),
        "no days of exposure": (4, 0),
        "a model needs a value that is missing": counts(log[log["nest"].isin(blank)]),
    }
    assert accounting["used"]["failures"] == found["failures"]
    lost = 2 + counts(log[log["nest"].isin(blank)])[1]
    assert f"and {lost} of the" in text_of("rows-left-out", found["notices"])
    assert text_of("no-exposure", found["notices"]).startswith("4 nests")
    printed = command("survival", "nests.csv", *words)
    assert "Left out: faulty rows" in printed
    assert f"from {accounting['used']['nests']} nests with" in " ".join(printed.split())


def test_methods_and_the_records_give_the_same_counts():
    log = made_up_log(1, unknown=0)
    found = nestlib.analyse_nests(log, where="site != 'c'", bootstrap=0)
    options = Survival.check({"analysis": "survival", "records": "nests.csv"})
    whole, gone = counts(log), counts(log[log["site"] == "c"])
    said = f"The file holds {whole[0]} nests and {whole[1]} failures. We left out {gone[0]}"
    assert said in nest_methods(found, options)[0] and said in repr(found.records)


def test_failures_that_go_for_want_of_an_age_are_counted(command):
    file = CASES / "evidence/boxes_long_first_gap.csv"
    found = command("survival", file, "--days", 34, "--ended", "empty", "--json")
    reasons = left_out(found["accounting"])
    assert reasons["no age, so any ending may have been a failure"] == (8, 3)
    assert found["accounting"]["failures"] == 4
    assert any("Up to 3 of them failed" in text for text in found["warnings"])


def test_a_nest_that_only_ended_is_a_failure_if_it_ended_by_the_cutoff():
    log = made_up_log(2, unknown=0, unsure=(0.5, 0.5))
    found = nestlib.analyse_nests(log, days=26, ended="unknown", bootstrap=0).to_dict()
    early = log["date"] - log["first_egg"] <= 23
    used = (early & log["status"].isin(["failed", "unknown"])).sum()
    late = (~early & (log["status"] == "failed")).sum()
    assert found["accounting"]["used"]["failures"] == used
    assert left_out(found["accounting"])["after the cutoff age"][1] == late > 0


def test_nests_that_are_only_in_the_table_of_nests_are_counted_with_their_fates(here):
    log = made_up_log(3, unknown=0)
    fates = log.groupby("nest")["status"].last().rename("fate")
    fates.reindex([*fates.index, "Total"]).to_csv("fates.csv")
    absent = fates.index[:9]
    visits = log.loc[~log["nest"].isin(absent), ["nest", "date"]]
    options = {"nests": "fates.csv", "layout": "visits", "column": {"final_fate": "fate"}}
    accounting = nestlib.read_nests(visits, **options).accounts.to_dict()
    assert left_out(accounting) == {"only in the table of nests": (9, sum(fates[:9] == "failed"))}
    assert (accounting["nests"], accounting["failures"]) == counts(log)


def test_rows_of_several_nests_and_rows_with_no_visit_are_counted():
    wide = pd.read_csv(CASES / "evidence/wide_freq.csv")
    wide.loc[len(wide), ["nest", "Freq"]] = "never visited", 1
    wide.loc[len(wide), ["nest", "Freq"]] = "Total", 73
    accounting = nestlib.read_nests(wide, layout="wide").accounts.to_dict()
    assert accounting["nests"] == 73 and left_out(accounting) == {"no days of exposure": (1, 0)}


@pytest.mark.parametrize("failures, successes", [(1, 1), (12, 12), (15, 0), (0, 25)])
def test_rows_that_are_left_out_are_a_warning_if_they_move_the_estimate(failures, successes):
    table = marks_columns(made_up_log(4, unknown=0, found=200))
    whole = nestlib.constant_survival(nestlib.read_nests(table))
    failed = table["Fate"] == "failed"
    faulty = np.append(table.index[failed][:failures], table.index[~failed][:successes])
    table["FirstFound"] = table["FirstFound"].mask(table.index.isin(faulty))
    records = nestlib.read_nests(table, skip_invalid=True)
    moved = abs(nestlib.constant_survival(records).estimate - whole.estimate) > 0.65 * whole.se
    assert moved == (failures != successes)
    assert "rows-left-out" in codes(records.warnings if moved else records.notes)
