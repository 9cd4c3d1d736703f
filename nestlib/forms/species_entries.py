"""The events and scenarios of the species form, which she adds, changes and removes by name."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import ipywidgets as widgets

from nestlib.forms.boxes import Box, Editor, as_value, button, capital, show
from nestlib.forms.look import problem
from nestlib.forms.species_marks import Marks, has_value
from nestlib.keys import Key
from nestlib.overrides import AFTER, BESIDE_A_VALUE, CHANGES, ESTIMATE_KEYS
from nestlib.parameters.values import with_value
from nestlib.schema import KeyPath, Kind
from nestlib.workbook.prose import literal

NEW_VALUE = "a new value"
# A scenario can give these even if the file does not.
ALWAYS_OFFERED = (
    "nest_success.both",
    "daily_survival.risk_multiplier",
    "renesting.last_egg_day",
    "max_broods",
    "max_attempts",
)
# The first needs both of its ends, and the others say nothing about the bird.
NEVER_OFFERED = ("build_days", "observed", "year_factor", "draws", "seed")


class Entry:
    """One event or scenario."""

    def __init__(self, path: KeyPath, editor: Editor) -> None:
        self.title = widgets.HTML().add_class("nestlib-entry")
        self.remove = button("Remove", partial(_remove, editor, path))
        self.boxes: dict[KeyPath, Box] = {}
        self.rows = widgets.VBox()
        self.widget = widgets.VBox([widgets.HBox([self.title, self.remove]), self.rows])


def _remove(editor: Editor, path: KeyPath) -> None:
    editor.change(lambda keys: with_value(keys, path, None))


class Entries:
    """The named entries of one block, and below them the controls that add one."""

    BLOCK: ClassVar[str]
    THING: ClassVar[str]
    ABOUT: ClassVar[str]

    def __init__(self, species: Key, editor: Editor) -> None:
        self.species = species
        self.editor = editor
        self.entries: dict[str, Entry] = {}
        self.listed = widgets.VBox()
        self.name = widgets.Text(description=f"Name of {self.THING}")
        self.name.add_class("nestlib-value").add_class("nestlib-choice")
        self.button = button(f"Add {self.THING}", self.add)
        self.reply = widgets.HTML()
        self.adding = widgets.VBox([widgets.HBox([self.name, self.button])])
        self.adding.add_class("nestlib-adding")
        heading = widgets.HTML(f"<h4>{capital(self.BLOCK)}</h4>{self.ABOUT}")
        self.widget = widgets.VBox([heading, self.listed, self.adding, self.reply])

    def keys_of(self, name: str, entry: Any) -> dict[KeyPath, Key]:
        """The boxes of one entry."""
        raise NotImplementedError

    def with_new(self, name: str, keys: dict[str, Any]) -> dict[str, Any]:
        raise NotImplementedError

    def box_for(self, path: KeyPath, key: Key) -> Box:
        return Box(key, self.editor)

    def why_not(self, name: str) -> str:
        return "" if name else "Type its name first."

    def add(self) -> None:
        name = self.name.value.strip()
        reason = self.why_not(name)
        self.reply.value = problem("Nothing was added.", reason) if reason else ""
        if not reason:
            self.editor.change(partial(self.with_new, name))
            self.name.value = ""

    def in_file(self, keys: Mapping[str, Any]) -> dict[str, dict[KeyPath, Key]]:
        named = keys.get(self.BLOCK)
        if not isinstance(named, Mapping):
            return {}
        return {str(name): self.keys_of(str(name), entry) for name, entry in named.items()}

    def draw(self, marks: Marks, results: Mapping[str, str]) -> None:
        """An entry or a box that is already there is kept, so that it keeps the cursor."""
        entries = {}
        for name, keys in self.in_file(marks.keys).items():
            entry = self.entries.get(name) or Entry((self.BLOCK, name), self.editor)
            entry.title.value = f"<b>{literal(name)}</b> &ensp; {literal(results.get(name, ''))}"
            old = entry.boxes
            entry.boxes = {path: old.get(path) or self.box_for(path, keys[path]) for path in keys}
            for box in entry.boxes.values():
                box.draw(marks)
            entry.rows.children = [box.widget for box in entry.boxes.values()]
            entries[name] = entry
        self.entries = entries
        self.listed.children = [entry.widget for entry in entries.values()]


class Events(Entries):
    BLOCK = "events"
    THING = "an event"
    ABOUT = "A hay cut, a flood or the like destroys a share of the nests on one day."

    def keys_of(self, name: str, entry: Any) -> dict[KeyPath, Key]:
        keys = self.species.at(self.BLOCK).at(name).inner.values()
        return {key.path: replace(key, label=key.name.replace("_", " ")) for key in keys}

    def why_not(self, name: str) -> str:
        if name in self.entries:
            return f"There is already an event named {name}. Choose another name."
        return super().why_not(name)

    def with_new(self, name: str, keys: dict[str, Any]) -> dict[str, Any]:
        return with_value(keys, (self.BLOCK, name), {})


class Scenarios(Entries):
    BLOCK = "scenarios"
    THING = "a scenario"
    ABOUT = (
        "A scenario asks what an action would achieve. To change a second input in one, add it"
        " again under the same name."
    )

    def __init__(self, species: Key, editor: Editor) -> None:
        super().__init__(species, editor)
        self.input = widgets.Dropdown(description="Input to change")
        self.how = widgets.Dropdown(description="Change")
        self.size = widgets.Text(description="Amount or value")
        self.se = widgets.Text(description="SE", placeholder="optional").add_class("nestlib-error")
        self.size.add_class("nestlib-value")
        for menu in (self.input, self.how):
            menu.add_class("nestlib-value").add_class("nestlib-choice")
        self.input.observe(lambda _: self._offer_changes(), "value")
        last = widgets.HBox([self.size, self.se, self.button])
        self.adding.children = [self.name, self.input, self.how, last]
        self._inputs: dict[str, Key] = {}

    def keys_of(self, name: str, entry: Any) -> dict[KeyPath, Key]:
        found = {}
        for path, key in _changes_in(entry if isinstance(entry, Mapping) else {}, self.species):
            how = path[-1] if path[-1] in CHANGES else "new value"
            found[self.BLOCK, name, *path] = replace(key, label=f"{key.label}, {how}")
        return found

    def box_for(self, path: KeyPath, key: Key) -> Box:
        box = Box(key, self.editor, path, stays=True)
        if isinstance(box.control, widgets.Text):
            box.control.placeholder = "none"
        remove = button("Remove this change", partial(_remove, self.editor, path))
        box.row.children = [*box.row.children, remove]
        return box

    def draw(self, marks: Marks, results: Mapping[str, str]) -> None:
        super().draw(marks, results)
        self._inputs = {}
        for path, key in marks.boxes.items():
            is_number = key.kind in (Kind.ESTIMATE, Kind.DAYS, Kind.DATE, Kind.NUMBER)
            is_given = has_value(marks.keys, path) or key.dotted in ALWAYS_OFFERED
            is_offered = path[0] not in (*NEVER_OFFERED, self.BLOCK)
            if (is_number or key.name in AFTER) and is_given and is_offered:
                label = f"{path[1]}: {key.label}" if path[0] == "events" else key.label
                self._inputs[label] = key
        if tuple(self._inputs) != self.input.options:
            chosen = self.input.value if self.input.value in self._inputs else "nest success"
            self.input.options = tuple(self._inputs)
            self.input.value = chosen

    def _offer_changes(self) -> None:
        key = self._inputs.get(self.input.value)
        is_rate = key is not None and (key.kind is Kind.ESTIMATE or key.name in AFTER)
        options = (*CHANGES, NEW_VALUE) if is_rate else (NEW_VALUE,)
        if options != self.how.options:
            self.how.options = options
            self.how.value = options[0]
        show(self.se, is_rate)

    def why_not(self, name: str) -> str:
        if name and not self.size.value.strip():
            return "Type the amount of the change, or the new value."
        return super().why_not(name)

    def add(self) -> None:
        super().add()
        if not self.reply.value:
            self.size.value = ""
            self.se.value = ""

    def with_new(self, name: str, keys: dict[str, Any]) -> dict[str, Any]:
        key = self._inputs[self.input.value]
        path: KeyPath = (self.BLOCK, name, *key.path)
        if self.how.value in CHANGES:
            path = (*(path[:-1] if key.name == "both" else path), self.how.value)
        keys = with_value(keys, path, as_value(self.size.value, key))
        if self.se.value.strip() and len(self.how.options) > 1:
            keys = with_value(keys, (*path, "se"), as_value(self.se.value, key))
        return keys


def _changes_in(part: Mapping[Any, Any], block: Key) -> Iterator[tuple[KeyPath, Key]]:
    """Each value that a scenario gives, with its path from the scenario."""
    for name, value in part.items():
        key = block.at(name)
        if name in CHANGES:
            yield (*block.path, name), block
        elif not isinstance(value, Mapping) or not value:
            yield key.path, key
        elif key.kind in (Kind.BLOCK, Kind.NAMED) and not value.keys() & _OF_AN_ESTIMATE:
            yield from _changes_in(value, key)
        else:
            if value.keys() - set(CHANGES):
                yield key.path, key
            yield from (((*key.path, how), key) for how in CHANGES if how in value)


_OF_AN_ESTIMATE = ESTIMATE_KEYS | BESIDE_A_VALUE
