"""A form edits her parameter file, and loses nothing that she wrote in it."""

import shutil
from pathlib import Path

import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from nestlib.errors import InputError
from nestlib.forms.open_file import ChangedOnDisk, OpenFile
from nestlib.overrides import set_key
from nestlib.parameters.editing import edited
from nestlib.parameters.yaml_text import parse_yaml

TEMPLATE = (ROOT / "nestlib/workbook/templates/species.yaml").read_text(encoding="utf-8")
PATHS = ["name", "made_up", "brood", "brood.clutch.se", "build_days", "population.females", "new.a"]
WORDS = st.sampled_from(["08", "no", "a: b", "# 1", "é", "", "null", "1e-3", "[x", "9 May"])
PLAIN = st.one_of(WORDS, st.integers(0, 9), st.floats(0, 1), st.none())
VALUES = st.one_of(PLAIN, st.lists(PLAIN, max_size=3), st.dictionaries(WORDS, PLAIN, max_size=2))


def comments(text):
    return [line for line in text.splitlines() if line.lstrip().startswith("#")]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(PATHS), VALUES, st.booleans()), max_size=3))
def test_any_changes_are_read_back_and_keep_the_comments(changes):
    text = TEMPLATE
    values = parse_yaml(text, "")[0]
    for dotted, value, remove in changes:
        values = set_key(values, dotted.split("."), value)
        if remove:
            del values[dotted.split(".")[0]]
        text = edited(text, values)
        assert parse_yaml(text, "")[0] == values
    assert comments(text) == comments(TEMPLATE)
    assert "  egg: {value: 0.960, se: 0.005}\n" in text


def test_one_change_moves_one_value():
    values = set_key(parse_yaml(TEMPLATE, "")[0], ["brood", "hatch", "value"], 0.85)
    assert edited(TEMPLATE, values) == TEMPLATE.replace(
        "hatch: {value: 0.90", "hatch: {value: 0.85"
    )


def test_a_number_can_replace_quoted_text():
    assert edited("a: '15'  # Days\n", {"a": 20}) == "a: 20    # Days\n"


def test_a_value_that_an_anchor_shares_is_not_changed_twice():
    with pytest.raises(InputError, match="anchors"):
        edited("a: &x {p: 1}\nb: *x\n", {"a": {"p": 2}, "b": {"p": 1}})


def test_an_example_is_copied_and_still_finds_its_records(here):
    shutil.copytree(ROOT / "params", here / "params")
    file = OpenFile(Path("params/survival.yaml"))
    records = file.keys["records"].resolve()
    file.save(file.keys | {"days": 30})
    assert (here / "params/survival.yaml").read_bytes() == (
        ROOT / "params/survival.yaml"
    ).read_bytes()
    assert file.path == here / "my_analyses/survival.yaml"
    assert (file.keys["days"], file.keys["records"].resolve()) == (30, records)
    file.save(file.keys | {"days": 31})
    assert list((here / "my_analyses").iterdir()) == [file.path]


def test_a_change_on_disk_is_never_written_over(here):
    path = here / "mine.yaml"
    path.write_text("analysis: survival\nrecords: 'data\\nests.csv'\n")
    file = OpenFile(path)
    keys = file.keys
    path.write_text(by_hand := path.read_text() + "days: 26  # Counted\n")
    with pytest.raises(ChangedOnDisk):
        file.save(keys | {"by": "site"})
    assert path.read_text() == by_hand
    file.save(file.keys | {"by": "site"})
    assert path.read_text() == by_hand + "by: site\n"
