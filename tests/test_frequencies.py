"""A row with a `Freq` must count as that many rows do. All these records are made up."""

import numpy as np
import pandas as pd
import pytest
from conftest import write
from made_up import mallard_like
from pytest import approx
from test_odd_records import counts

import nestlib
from nestlib import read_nests
from nestlib.survival.records import quantile


def test_a_history_with_a_frequency_stands_for_that_many_nests(tmp_path):
    rows = {"1,1,1,1,1": 20, "1,1,0,,": 3, ",1,1,,0": 2, ",,1,1,1": 1}
    days, options = "d1,d2,d3,d4,d5", {"column": {"history": "d1:d5"}}
    short = f"{days},Freq\n" + "".join(f"{row},{n}\n" for row, n in rows.items())
    long = f"{days}\n" + "".join(f"{row}\n" * n for row, n in rows.items())
    short, long = (read_nests(write(tmp_path / "n.csv", text), **options) for text in (short, long))
    assert counts(short) == counts(long) == (26, 5, 20 * 4 + 3 * 1.5 + 2 * 2 + 2)
    ours, spelt_out = (nestlib.fit_survival(own, "Time").best.summary() for own in (short, long))
    assert ours.to_numpy() == approx(spelt_out.to_numpy())


@pytest.mark.parametrize("days", [None, 18, 30])
@pytest.mark.parametrize("fledging", [None, "between-visits"])
@pytest.mark.parametrize("layout", ["history", "summary"])
def test_fledging_is_placed_alike_whether_nests_are_counted_or_written_out(layout, fledging, days):
    if layout == "history":
        seen = [
            ("active", "active", "active", "fledged"),
            ("active", "failed", None, None),
            ("active", "active", "failed", None),
        ]
        table = pd.DataFrame(seen, columns=["d1", "d8", "d15", "d22"])
    else:
        rows = [(1, 15, 15, 0), (1, 1, 8, 1), (1, 8, 11, 1)]
        table = pd.DataFrame(rows, columns=["FirstFound", "LastPresent", "LastChecked", "Fate"])
    table, freq = table.assign(AgeDay1=0), [18, 5, 2]
    column = {"history": "d1:d22"} if layout == "history" else {}
    counted, written = (
        read_nests(own, column=column, fledging=fledging, days=days)
        for own in (table.assign(Freq=freq), table.loc[table.index.repeat(freq)])
    )
    assert counts(counted) == approx(counts(written))
    assert (counted.fledging.note, counted.warnings) == (written.fledging.note, written.warnings)


def uneven(kind):
    """Records whose heavy rows differ from the rest, so that a count of rows misleads."""
    rng = np.random.default_rng(0)
    if kind == "intervals":
        log = mallard_like(300, 1, as_visits=True).sort_values(["nest", "date"])
        own = log.groupby("nest")
        log = log.assign(exposure=own["date"].diff(), age=own["age"].shift()).dropna()
        egg = log["age"] + rng.integers(-4, 5, len(log)) < 15
        return log.drop(columns=["status", "nest"]).assign(
            failed=1 * (log["status"] == "failed"),
            stage=np.where(egg, "egg", "nestling"),
            Freq=np.where(egg & (log["date"] > 30), 6, 1),
        )
    nests = mallard_like(300, 1)
    heavy = nests.eval("FirstFound > 40 and LastPresent - FirstFound < 16")
    unaged = {"aged": False, "unaged": True, "some aged": heavy & (nests.index % 2 > 0)}
    return nests.assign(
        site=rng.choice(list("abcdef"), 300),
        habitat=np.where((nests["Fate"] == 1) ^ (rng.random(300) < 0.3), "edge", "core"),
        pair=np.arange(300) // 2,
        AgeDay1=nests["AgeDay1"].mask(np.full(300, unaged.get(kind, heavy))),
        Freq=np.where(heavy, 8, 1),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind, words",
    [
        ("aged", "--model Time+habitat --at habitat=edge"),
        ("aged", "--model habitat+(1|site) --by site"),
        ("aged", "--model (1|pair)"),
        ("unaged", "--model Time*PpnGrass --by habitat"),
        ("some aged", "--model habitat"),
        ("most rows aged, but few nests", "--model habitat"),
        ("intervals", "--model stage"),
    ],
)
def test_a_whole_analysis_is_alike_whether_nests_are_counted_or_written_out(
    here, command, kind, words
):
    table, found = uneven(kind), []
    for own in (table, table.loc[table.index.repeat(table["Freq"])].drop(columns="Freq")):
        own.to_csv("nests.csv", index=False)
        more = [*words.split(), "--days", 35, "--bootstrap", 0, "--json"]
        result = command("survival", "nests.csv", *more)
        figures = pd.json_normalize(result).select_dtypes("number").iloc[0].to_dict()
        found.append((figures, result["warnings"], result["notes"][1:]))
    (ours, *our_words), (theirs, *their_words) = found
    assert "nest_success.estimate" in ours
    assert ours == approx(theirs, abs=2e-6)
    assert our_words == their_words


def test_a_quantile_is_numpys_of_the_values_written_out():
    rng, shares = np.random.default_rng(1), np.linspace(0, 1, 23)
    values, times = np.append(rng.normal(size=9), np.nan), rng.integers(1, 6, 10)
    assert quantile(values, times, shares) == approx(np.nanquantile(values.repeat(times), shares))
    assert np.isnan(quantile([np.nan], [3]))
