"""A column that has no role, but could change the answer, is asked about or named."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import CASES
from noticing import codes, text_of
from pytest import approx

from nestlib import InputError, analyse_nests, constant_survival, read_nests
from nestlib.records.proposing.unused import without_flags

EVIDENCE = CASES / "evidence"
WIDE = {"layout": "wide", "days": 26}
SEEDS = range(3)


def read(source, **options):
    source = EVIDENCE / source if isinstance(source, str) else source
    return read_nests(source, fledging="on-visit", **options)


def dsr(source, **options):
    return constant_survival(read(source, **options)).estimate


def questions(source, **options):
    with pytest.raises(InputError) as refused:
        read(source, **options)
    return refused.value.reading.open


def two_stages(seed, nests=80):
    """Found in the first four days. Eggs hatch at 14 days, and young fledge at 26."""
    rng = np.random.default_rng(seed)
    laid, age = rng.integers(110, 170, nests), rng.integers(0, 4, nests)
    lost = age + rng.geometric(0.04, nests)
    return pd.DataFrame({
        "nest": [f"N{i}" for i in range(nests)],
        "found": laid + age,
        "end": laid + np.minimum(lost, 26),
        "fate": np.where(lost > 26, "fledged", "failed"),
        "part_one": np.where(lost > 14, "hatched", "failed"),
        "due": laid + 14,
    })  # fmt: skip


def log_of(nests):
    """Visits every four days."""
    rows = []
    for nest in nests.itertuples():
        days = range(nest.found, nest.end + 4, 4)
        rows += [(nest.nest, day, "active" if day < nest.end else nest.fate) for day in days]
    return pd.DataFrame(rows, columns=["nest", "date", "status"])


@pytest.mark.parametrize(
    "file, options, truth",
    [
        ("two_fates.csv", {"days": 13, "column": {"fate": "egg_result"}}, 0.977745),
        ("wide_date_found.csv", WIDE | {"column": {"first_found": "date_found"}}, 0.97948),
        ("wide_first_unnumbered.csv", WIDE, 0.981557),
        ("wide_freq.csv", WIDE, 0.981557),
        ("include_flag.csv", {"days": 22}, 0.956619),
        ("letter_fates_with_cause.csv", {"days": 24, "failed": "L", "survived": "W"}, 0.975228),
    ],
)
def test_the_cases_have_their_values(file, options, truth):
    assert dsr(file, **options) == approx(truth, abs=5e-6)


def test_the_cases_are_asked_about():
    (fate,) = questions("two_fates.csv", days=13)
    assert fate.choices == ["fate", "egg_result"]
    (found,) = questions("wide_date_found.csv", **WIDE)
    assert found.answer == {"column": {"first_found": "date_found"}}
    (letters,) = questions("letter_fates_with_cause.csv", days=24)
    assert sorted(letters.answer["CHOOSE"]) == ["L", "W"]
    mixed = questions("dates_beside_day_numbers.csv", days=22, layout="summary")
    assert [question.likely for question in mixed] == [None, None]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dated", [True, False])
def test_a_fate_of_one_stage_is_asked_about_only_if_the_dates_end_with_it(seed, dated):
    nests = two_stages(seed)
    nests["due"] = nests["due"].where(nests["part_one"] == "hatched")
    cut = nests.assign(end=nests["due"].fillna(nests["end"]))
    if not dated:
        nests, cut = nests.drop(columns="due"), cut.drop(columns="due")
    assert questions(cut)[0].choices == ["fate", "part_one"]
    whole = read(nests)
    assert not whole.warnings
    assert "part_one" in text_of("not-used", whole.notes)


@pytest.mark.parametrize("seed", SEEDS)
def test_marks_columns_beside_hatching_need_no_question(seed):
    nests = two_stages(seed).rename(columns={"found": "first_found", "end": "last_checked"})
    nests["last_present"] = nests["last_checked"] - (nests["fate"] == "failed")
    nests["left"] = nests["last_checked"].where(nests["fate"] == "fledged")
    late = (nests["fate"] == "failed") & (nests["part_one"] == "hatched")
    nests = nests[~late | (late.cumsum() < 3)]
    assert not read(nests).warnings


@pytest.mark.parametrize("words", [("survived", "failed"), ("W", "L"), ("yes", "no")])
@pytest.mark.parametrize("changed", ["fledged", "failed"])
@pytest.mark.parametrize("title", ["outcome", "second opinion"])
def test_a_second_fate_is_never_passed_over(words, changed, title):
    nests = two_stages(0)[["nest", "found", "end", "fate"]]
    lived = nests["fate"] == "fledged"
    assert "not-used" not in codes(read(nests.assign(outcome=np.where(lived, *words))).notes)
    lived[nests.index[nests["fate"] == changed][:2]] ^= True
    nests = nests.assign(**{title: np.where(lived, *words)})
    if title == "outcome" or "failed" in words:
        told = questions(nests)[0].text
    else:
        told = text_of("not-used", read(nests).notes)
    assert f"{title} disagree on whether 2 " in told


def test_a_code_in_a_log_that_denies_a_failure_is_asked_about():
    log = log_of(two_stages(0))
    log["alive"] = (log["status"] != "failed").astype(int)
    assert not read(log).warnings
    log.loc[log["alive"].idxmin(), "alive"] = 1
    assert questions(log)[0].choices == ["status", "alive"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", ["visits", "counts", "wide"])
def test_a_first_visit_in_its_own_column_is_asked_about_and_then_used(seed, layout):
    log = log_of(two_stages(seed))
    options = {"layout": layout}
    if layout == "counts":
        log = log[log["status"] != "fledged"]
        log = log.assign(eggs=3 * (log["status"] == "active"), young=0).drop(columns="status")
        options["failed"] = "empty"
    truth = dsr(log, **options | {"layout": layout.replace("wide", "visits")})
    visit = log.groupby("nest").cumcount()
    later = log.assign(trouve=log.groupby("nest")["date"].transform("min"))[visit > 0]
    if layout == "wide":
        later = later.assign(visit=visit + 1).pivot(index=["nest", "trouve"], columns="visit")
        later = later.set_axis([f"{stem}{n}" for stem, n in later.columns], axis=1).reset_index()
    assert questions(later, **options)[0].choices == ["trouve"]
    assert dsr(later, column={"first_found": "trouve"}, **options) == approx(truth)


def test_a_day_after_the_last_is_named_and_a_covariate_is_not():
    nests = two_stages(0)[["nest", "found", "end", "fate"]]
    rng = np.random.default_rng(1)
    nests["cover"] = rng.integers(100, 200, len(nests))
    assert "not-used" not in codes(read(nests).notes)
    nests["revisit"] = nests["end"] + rng.integers(1, 6, len(nests))
    assert "revisit comes after" in text_of("not-used", read(nests).notes)


def test_a_number_of_nests_is_used_or_named():
    assert read("wide_freq.csv", **WIDE).nests == 72
    radios = pd.read_csv(EVIDENCE / "wide_freq.csv").assign(Freq=150.25)
    assert read(radios, **WIDE).nests == 24

    log = log_of(two_stages(0)).assign(Freq=2)
    assert "Freq" in text_of("not-used", read(log).notes)
    assert read(log, column={"count": "Freq"}).nests == 160

    tally = pd.DataFrame({"exposure": [3, 3, 4, 4], "survive": [1, 0, 1, 0], "k": [40, 3, 25, 4]})
    assert "its k" in text_of("not-used", read(tally).notes)


@pytest.mark.parametrize(
    "kept, left", [("Y", "N"), (0, 1), (True, False), (None, "x"), ("keep", "drop")]
)
def test_a_flag_is_named_with_the_condition_that_uses_it(kept, left):
    nests = two_stages(0)[["nest", "found", "end", "fate"]]
    nests["for analysis"] = [left] * 10 + [kept] * 70
    records = read(nests)
    (notice,) = (notice for notice in records.notes if notice.code == "not-used")
    chosen = read(nests, **dict(notice.options))
    assert not records.warnings and "not-used" not in codes(chosen.notes)
    assert chosen.nests == 70


def test_a_flag_that_is_used_as_a_covariate_is_not_named():
    nests = two_stages(0)[["nest", "found", "end", "fate"]]
    notes = read(nests.assign(Caged=[0, 1] * 40, Include=["Y", "Y", "Y", "N"] * 20)).notes
    assert "by Caged, Include." in text_of("not-used", notes)
    assert "by Include." in text_of("not-used", list(without_flags(notes, ["caged"])))
    assert "not-used" not in codes(list(without_flags(notes, ["Caged", "Include"])))
    flagged = nests.assign(Caged=[0, 1] * 40)
    assert "not-used" in codes(analyse_nests(flagged).notices)
    assert "not-used" not in codes(analyse_nests(flagged, model="Caged").notices)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("good, bad", [(["ja"], ["nein"]), (["H"], ["P", "A"]), ([2, 3, 4], [0])])
def test_a_second_fate_in_unknown_codes_is_named_and_a_covariate_is_not(seed, good, bad):
    nests = two_stages(seed)
    rng = np.random.default_rng(seed)
    hatched = nests["part_one"] == "hatched"
    column = np.where(hatched, rng.choice(good, len(nests)), rng.choice(bad, len(nests)))
    nests = nests[["nest", "found", "end", "fate"]]
    assert "Schlupf" in text_of("not-used", read(nests.assign(Schlupf=column)).notes)
    assert "not-used" not in codes(read(nests.assign(Schlupf=rng.permutation(column))).notes)


@pytest.mark.parametrize(
    "title, hatched, lost",
    [("Hatched", "Y", "N"), ("hatch_date", "2021-05-20", None), ("cause", None, "fox")],
)
def test_a_sign_that_nests_with_no_fate_failed_is_warned_of(title, hatched, lost):
    broods = pd.DataFrame({"first_egg": "2021-05-01", "young": [4, 3, 0, None] * 5})
    options = {"layout": "broods", "unknown": "blank", "days": 30}
    told = read(broods.assign(**{title: [hatched, hatched, hatched, lost] * 5}), **options)
    assert f"{title} suggests that 5 " in text_of("unused-column", told.warnings)
    assert "unused-column" not in codes(read(broods.assign(**{title: hatched}), **options).warnings)


def test_a_code_fence_is_no_nest_of_unknown_fate(here):
    Path("pasted.csv").write_text("```csv\nnest,young\nA,3\nB,0\nC,\n```\n", encoding="utf-8")
    assert read_nests("pasted.csv", layout="broods", unknown="blank", days=30).nests == 3


def test_the_owners_flag_is_named():
    assert "Include" in text_of("not-used", read("include_flag.csv", days=22).notes)


def test_an_unreadable_first_count_is_named():
    log = pd.DataFrame({
        "nest": [*"AAABBB"], "date": [1, 5, 9] * 2, "eggs": ["some", 3, 0, 4, 4, 4], "young": 0,
    })  # fmt: skip
    assert "row 0," in text_of("not-counted", read(log, failed="empty").notes)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("order", ["as found", "sorted"])
def test_a_nameless_table_that_is_pasted_twice_is_noticed(seed, order):
    nests = two_stages(seed, 150)
    table = pd.DataFrame({"total_exposure": nests["end"] - nests["found"], "fate": nests["fate"]})
    if order == "sorted":
        table = table.sort_values(["fate", "total_exposure"])
    assert "repeated-rows" not in codes(read(table).warnings)
    assert "repeated-rows" in codes(read(pd.concat([table, table], ignore_index=True)).warnings)
