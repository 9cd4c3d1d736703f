"""Boxes in groups: a section of the species form, a choice between rival ways, and a fold."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import ipywidgets as widgets

from nestlib.errors import listed
from nestlib.forms.boxes import Box, Editor, button, show
from nestlib.forms.species_layout import LAST_TITLE, SECTIONS, WITHOUT_A_BOX, Choice, Section, Way
from nestlib.forms.species_marks import Marks, has_value, is_within
from nestlib.keys import Key
from nestlib.overrides import AFTER
from nestlib.parameters.values import with_value
from nestlib.schema import KeyPath, Kind
from nestlib.workbook.prose import literal


def keys_with_a_box(block: Key) -> Iterator[Key]:
    """The curve after one fate has a single box, since it is usually one rate."""
    for key in block.inner.values():
        if key.kind is Kind.BLOCK and key.name not in AFTER:
            yield from keys_with_a_box(key)
        elif key.dotted not in WITHOUT_A_BOX:
            yield key


def sections_of(species: Key, editor: Editor) -> list["SectionOfBoxes"]:
    left = {key.path: key for key in keys_with_a_box(species)}
    sections = []
    for section in (*SECTIONS, Section(LAST_TITLE, tuple(species.inner))):
        paths = [path for block in section.keys for path in left if is_within(path, block)]
        keys = [left.pop(path) for path in dict.fromkeys(paths)]
        sections.append(SectionOfBoxes(section, keys, editor))
    return sections


class Boxes:
    """They are built when first shown, since a browser is slow to draw hundreds of controls."""

    def __init__(self, keys: list[Key], editor: Editor) -> None:
        self.keys = keys
        self.editor = editor
        self.boxes: dict[KeyPath, Box] = {}
        self.widget = widgets.VBox()

    def draw(self, marks: Marks) -> None:
        if not self.boxes:
            self.boxes = {key.path: Box(key, self.editor) for key in self.keys}
        for box in self.boxes.values():
            box.draw(marks)
        self.widget.children = [box.widget for box in self.boxes.values()]


class Fold:
    """Its title names what the file gives within it. A mark opens it, and only she closes it."""

    def __init__(self, title: str, keys: list[Key], editor: Editor) -> None:
        self.title = title
        self.inside = Boxes(keys, editor)
        self.widget = widgets.Accordion([self.inside.widget])
        self.widget.observe(self._opened, "selected_index")
        self._marks: Marks | None = None
        self._marked: set[KeyPath] = set()
        show(self.widget, keys)

    def draw(self, marks: Marks) -> None:
        self._marks = marks
        keys = self.inside.keys
        given = [key.label for key in keys if has_value(marks.keys, key.path)]
        title = self.title or f"More: {listed((key.label for key in keys), 3)}"
        if given:
            title = f"{self.title or 'More'}. Your file gives: {listed(given, 4)}"
        self.widget.titles = (title,)
        marked = {key.path for key in keys if marks.is_marked(key.path)}
        if marked - self._marked:
            self.widget.selected_index = 0
        self._marked = marked
        if self.inside.boxes:
            self.inside.draw(marks)

    def _opened(self, _: Any) -> None:
        if self._marks:
            self.inside.draw(self._marks)


class WayOfBoxes:
    def __init__(self, way: Way, keys: dict[str, Key], editor: Editor) -> None:
        self.front = Boxes([keys[name] for name in way.keys], editor)
        folded = [keys[name] for name in way.folded if name not in way.keys]
        self.fold = Fold("", folded, editor)
        self.paths = [key.path for key in (*self.front.keys, *folded)]
        text = (
            f"Your file has the values below ({way.label}), and they count until you replace them."
        )
        self.remove = button("Remove them", partial(editor.change, self._removed, *self.paths))
        note = widgets.HTML(f'<div class="nestlib-warning">{literal(text)}</div>')
        self.rival = widgets.HBox([note, self.remove])
        self.widget = widgets.VBox([self.rival, self.front.widget, self.fold.widget])

    def _removed(self, keys: dict[str, Any]) -> dict[str, Any]:
        for path in self.paths:
            keys = with_value(keys, path, None)
        return keys

    def is_given(self, marks: Marks) -> bool:
        paths = [*self.paths, *((*key.path, "se") for key in self.front.keys)]
        return any(has_value(marks.keys, path) for path in paths)


class Ways:
    """The menu only chooses which empty boxes are offered. Those that have values always show."""

    def __init__(self, choice: Choice, keys: list[Key], editor: Editor) -> None:
        by_name = {key.dotted: key for key in keys}
        self.ways = {way.label: WayOfBoxes(way, by_name, editor) for way in choice.ways}
        self.paths = {path for way in self.ways.values() for path in way.paths}
        self.is_needed = all(way.keys for way in choice.ways)
        self.menu = widgets.Dropdown(description=choice.label, options=list(self.ways))
        self.menu.add_class("nestlib-value").add_class("nestlib-choice")
        self.menu.observe(lambda _: self._show(), "value")
        self.widget = widgets.VBox([self.menu, *(way.widget for way in self.ways.values())])
        self._marks: Marks | None = None
        self._given: list[str] = []

    def draw(self, marks: Marks) -> None:
        self._marks = marks
        before = self._given
        self._given = [label for label, way in self.ways.items() if way.is_given(marks)]
        if self._given and self._given != before and self.menu.value not in self._given:
            self.menu.value = self._given[0]
        self._show()

    def reset(self) -> None:
        """For another file."""
        self._marks = None
        self._given = []
        self.menu.index = 0

    def _show(self) -> None:
        if not (marks := self._marks):
            return
        firsts = {path for way in self.ways.values() for path in way.paths[:1]}
        if not self._given:  # The check names one way, but she chooses which.
            marks.needed -= firsts
            marks.needed.update(self.ways[self.menu.value].paths[:1])
        elif marks.needed & firsts:
            begun = {self.ways[label].paths[0] for label in self._given}
            if lacking := {path for path in begun if not has_value(marks.keys, path)}:
                marks.needed = (marks.needed - firsts) | lacking
        for label, way in self.ways.items():
            is_chosen = label == self.menu.value
            is_shown = is_chosen or label in self._given or any(map(marks.is_marked, way.paths))
            show(way.widget, is_shown)
            show(way.rival, label in self._given and not is_chosen)
            if is_shown or way.front.boxes:
                way.front.draw(marks)
                way.fold.draw(marks)


class SectionOfBoxes:
    def __init__(self, section: Section, keys: list[Key], editor: Editor) -> None:
        self.keys = keys
        self.ways = Ways(section.choice, keys, editor) if section.choice else None
        own = [key for key in keys if not (self.ways and key.path in self.ways.paths)]
        self.front = Boxes([key for key in own if key.main], editor)
        has_front = bool(self.ways or self.front.keys)
        title = "" if has_front else section.title
        self.fold = Fold(title, [key for key in own if not key.main], editor)
        self.parts: list[Boxes | Ways | Fold] = [self.front, self.fold]
        if self.ways:
            self.parts.insert(0 if self.ways.is_needed else 1, self.ways)
        heading = widgets.HTML(f"<h4>{section.title}</h4>{section.about}")
        show(heading, has_front)
        self.widget = widgets.VBox([heading, *(part.widget for part in self.parts)])

    def draw(self, marks: Marks) -> None:
        for part in self.parts:
            part.draw(marks)
