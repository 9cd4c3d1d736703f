"""The box for one key of a species file, built from the key's declaration."""

import contextlib
import re
from collections.abc import Callable
from typing import Any, Protocol

import ipywidgets as widgets

from nestlib.errors import InputError
from nestlib.forms.species_marks import NEEDED, Marks
from nestlib.keys import Key
from nestlib.overrides import CHANGES, CURVES, ESTIMATE_KEYS, SURVIVAL
from nestlib.parameters.values import value_at, with_value
from nestlib.parameters.yaml_text import dump_yaml, parse_yaml
from nestlib.schema import KeyPath, Kind
from nestlib.workbook.prose import literal

Edit = Callable[[dict[str, Any]], dict[str, Any]]
NUMBER = re.compile(r"[-+]?[.\d]{1,30}([eE][-+]?\d\d?)?")
ERRORS = {"se": "SE", "year_sd": "Year SD"}
WORDS = (Kind.TEXT, Kind.FREE_TEXT, Kind.FATE, Kind.FILE, Kind.NAMED, Kind.TABLE, Kind.DATED_TABLE)


class Editor(Protocol):
    def change(self, edit: Edit, *settled: KeyPath, typing_in: object = None) -> None:
        """Save the edited keys. The `settled` values are no longer guesses."""


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dict | list):
        return dump_yaml(value, default_flow_style=True, width=100_000).strip()
    return str(value)


def as_value(text: str, key: Key) -> Any:
    """Text that cannot be read is saved as it is, so that it is kept and its mistake is shown."""
    text = text.strip()
    if not text or key.kind is Kind.FREE_TEXT:
        return text or None
    is_table = key.is_table or key.kind is Kind.NAMED
    written = f"{{{text}}}" if is_table and not text.startswith("{") else text
    with contextlib.suppress(InputError):
        value = parse_yaml(written, key.label)[0]
        if isinstance(value, dict) and key.kind is Kind.ESTIMATE:
            return value if value.keys() & ESTIMATE_KEYS else text
        if written[0] in "[{" or (NUMBER.fullmatch(text) and key.kind not in WORDS):
            return value
    return text


def capital(label: str) -> str:
    return label[:1].upper() + label[1:]


def button(label: str, action: Callable[[], object]) -> widgets.Button:
    control = widgets.Button(description=label, layout={"width": "auto"})
    control.on_click(lambda _: action())
    return control


def show(widget: widgets.Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


class Box:
    """A label, a value with its unit and errors, a line of help, and any mark.

    A box that `stays` keeps its key when it is emptied, since the key is why the box is there.
    """

    def __init__(self, key: Key, editor: Editor, path: KeyPath = (), stays: bool = False) -> None:
        self.key = key
        self.editor = editor
        self.path = path or key.path
        self.stays = stays
        self._drawing = False
        self._is_whole = False  # It holds a table or a block, as one line of text.
        self.control = self._control(capital(key.label)).add_class("nestlib-value")
        self.control.observe(self._changed, "value")
        self.errors: dict[str, widgets.Text] = {}
        if key.kind is Kind.ESTIMATE or key.name in (*CURVES, *SURVIVAL):
            for part in ["se"] if self.path[-1] in CHANGES else ERRORS:
                error = widgets.Text(description=ERRORS[part], placeholder="optional")
                error.add_class("nestlib-error").observe(self._changed, "value")
                self.errors[part] = error
        self.mark = widgets.HTML().add_class("nestlib-mark")
        self.confirm = button("Confirm it", lambda: editor.change(dict, self.path))
        unit = "" if self.path[-1] == "times" else key.unit
        units = widgets.Label(unit).add_class("nestlib-unit")
        self.row = widgets.HBox(
            [self.control, units, *self.errors.values(), self.mark, self.confirm]
        )
        about = "" if stays else key.paragraphs[0]
        line = widgets.HTML(re.sub("&#96;(.*?)&#96;", r"<i>\1</i>", literal(about)))
        line.add_class("nestlib-help")
        self.widget = widgets.VBox([self.row, line]).add_class("nestlib-box")

    def _control(self, label: str) -> widgets.Widget:
        key = self.key
        if key.kind is Kind.SWITCH:
            return widgets.Dropdown(description=label, options=[("no", False), ("yes", True)])
        if key.kind is Kind.CHOICE:
            return widgets.Dropdown(description=label)
        default = key.unset or as_text(self._default or None)
        return widgets.Text(description=label, placeholder=default)

    @property
    def _default(self) -> Any:
        field = self.key.field
        return None if field.is_required() or field.default_factory else field.default

    def draw(self, marks: Marks) -> None:
        value = value_at(marks.keys, self.path)
        self._drawing = True
        try:
            if isinstance(self.control, widgets.Text):
                self._draw_text(value)
            elif value is None:
                self._draw_menu(self.key.unset or self._default)
            else:
                self._draw_menu(value)
            for part, error in self.errors.items():
                self._put(error, value_at(marks.keys, (*self.path, part)))
                show(error, not self._is_whole)
        finally:
            self._drawing = False
        self._draw_mark(marks)

    def _draw_text(self, value: Any) -> None:
        self._is_whole = isinstance(value, dict | list)
        is_list = list in self.key.types
        is_long = self._is_whole or is_list or self.key.kind in WORDS
        # Half of a line is seldom valid, so a line is saved when she leaves it or presses Enter.
        self.control.continuous_update = not is_long
        self.control.layout.flex = "1 1 auto" if is_long else None
        self._put(self.control, value)

    def _draw_menu(self, value: Any) -> None:
        if self.key.kind is Kind.SWITCH:
            self.control.value = value is True
            return
        options = tuple(dict.fromkeys([as_text(self._default), *self.key.choices, as_text(value)]))
        if options != self.control.options:
            self.control.options = options
        self.control.value = as_text(value)

    def _put(self, box: widgets.Text, value: Any) -> None:
        """Text that already means this value is left alone, since she may still be typing it."""
        typed = as_value(box.value, self.key)
        if typed != value and as_text(typed) != as_text(value):
            box.value = as_text(value)

    def _draw_mark(self, marks: Marks) -> None:
        is_guess = marks.is_guess(self.path) and self.path not in marks.mistakes
        kind = "warning"
        text = ""
        if self.path in marks.mistakes:
            kind = "problem"
            text = marks.mistakes[self.path]
        elif self.path in marks.questions:
            text = marks.in_box_words(marks.questions[self.path])
        elif self.path in marks.needed:
            text = NEEDED
        elif marks.is_for_lambda(self.path):
            text = "Lambda needs this."
        elif is_guess:
            text = "This is a guess. Replace it, or confirm it."
        elif self.errors and not self.stays:
            for how in CHANGES:
                if (size := value_at(marks.keys, (*self.path, how))) is not None:
                    text = f"The file then changes this value: {how} {as_text(size)}."
        self.mark.value = f'<div class="nestlib-{kind}">{literal(text)}</div>' if text else ""
        show(self.confirm, is_guess)

    def _changed(self, change: Any) -> None:
        if self._drawing:
            return
        box = change.owner
        value = as_value(change.new, self.key) if isinstance(change.new, str) else change.new
        texts = [self.control, *self.errors.values()]
        is_empty = value is None and not any(as_text(own.value).strip() for own in texts)
        path = self.path
        for part, error in self.errors.items():
            if box is error and not is_empty:
                path = (*self.path, part)
        if value is None and path == self.path and (self.stays or not is_empty):
            value = ""  # Removing the key would remove its standard error too.

        def edit(keys: dict[str, Any]) -> dict[str, Any]:
            if self.key.kind is Kind.DATE:  # Or the 1 of 12 May would become 1 January.
                keys = with_value(keys, path, "")
            if self._is_whole and value is not None and not isinstance(value, dict | list):
                keys = with_value(keys, path, {})
            return with_value(keys, path, value)

        settled = [path] if path == self.path else []
        self.editor.change(edit, *settled, typing_in=box)
