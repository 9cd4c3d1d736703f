"""The controls that settle how a file of nest records is read."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from nestlib import limits
from nestlib.errors import InputError
from nestlib.notices import Message, Option
from nestlib.options import CHOOSE, FATE_KEYS, HOLDS, Survival
from nestlib.parameters.yaml_text import as_key
from nestlib.records.applying.apply import apply_reading
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.layouts import LAYOUTS, fixed
from nestlib.records.proposing.propose import propose
from nestlib.records.reading import OPTION_FOR, Answer, Reading, answered
from nestlib.records.roles import DAYS, FATES
from nestlib.records.sources import read_file
from nestlib.records.words import BLANK, Fate, key
from nestlib.survival.preparing.fledging import BETWEEN, ON_VISIT
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.study import Study
from nestlib.tables.table import Table
from nestlib.workbook.prose import html_table, literal

DATE_FORMS = ("day-first", "month-first", "day-numbers")
UNSET = "choose…"
MOST_WORDS = 60
PROPOSAL = "proposal"
BY_CONTENTS = ("history", "exposure", "total_exposure", "eggs", "hatched", "young")
SKIP, ROWS = "Leave out rows that cannot be used", "Which rows should be used?"
DAY_BEFORE = "Place same-day failures in the day before"
EXPOSURE = "For how many days was every nest watched?"
UNKNOWN_OR_ENDED = (
    "Choose “unknown” if you lost track of the nest. Choose “ended” if you saw that it was over,"
    " but could not tell whether it had fledged or failed."
)
Choose = Callable[[Any], None]  # What a control does with its new value.


def as_control(option: Option) -> str:
    """An option as the form offers it. One that has no control is a key of the saved file."""
    name, value = option
    if name in FATE_KEYS:
        return f"the choice “{name}”" + f" for “{value}”" * (value != "WORD")
    if name == "column":
        ((role, title),) = value.items()
        menu = "the menu of each role" if role == "ROLE" else f"the menu “{role}”"
        return menu if title == "NAME" or "+" in title else f"“{title or 'none'}” in {menu}"
    controls = {
        "layout": f"“{value}”",
        "skip_invalid": f"the box “{SKIP}”",
        "failed_day_before": f"the box “{DAY_BEFORE}”",
        "exposure": "the menu of days for the layout “fixed”",
        "sheet": "the list of sheets",
        "dates": f"“{value}” in the menu “dates”",
        "days": "the field “Days”",
        "nests": "the button “Add a table of nests”",
        "where": f"the box “{SKIP}”" if "notna(" in str(value) else f"the menu “{ROWS}”",
        "fledging": f"“{value}” in the menu “When did a nest fledge?”",
        "save_faults": "the file excluded.csv, which comes with the report",
    }
    return controls.get(name) or f"{as_key(option)} in the saved file"


class ReadingForm:
    """`keys` holds what has been chosen so far, and `records` what that reads, if it is settled."""

    def __init__(self, inputs: Survival) -> None:
        self.keys: dict[str, Any] = inputs.model_dump(exclude_defaults=True)
        self.records: Study | None = None
        self.proposed: set[str] = set()  # The controls that were answered for her.
        self.controls: dict[str, Any] = {}
        self.body, self.says = widgets.VBox(), widgets.HTML()

    def refresh(self) -> None:
        """Read the file as chosen so far, and draw the form again from that."""
        self.records, self.controls, parts = None, {}, []
        try:
            table, reading = self._propose()
            parts = self._choices(table, reading)
            lines = self._read(table, reading)
        except InputError as error:
            parts, lines = parts or self._sheets(()), [error.message.worded(as_control)]
        self.body.children = parts
        heading = f"{self.records.summary}." if self.records else "Please answer the questions."
        if self.proposed & self.controls.keys():
            lines = [f"Check each choice that is marked “{PROPOSAL}”. We chose it for you.", *lines]
        items = "".join(f"<li>{literal(line)}</li>" for text in lines for line in text.splitlines())
        self.says.value = (
            f'<div style="line-height:1.4"><b class="nestlib-counts">{literal(heading)}</b>'
            f'<ul style="margin:0">{items}</ul></div>'
        )

    def _propose(self) -> tuple[Table, Reading]:
        """The reading, with each likely answer filled in for her to check."""
        inputs = Survival.check(self.keys)
        table, reading = propose(inputs.records, inputs)
        likely = [
            {option: value}
            for question in reading.open
            for option, value in (question.answer or {}).items()
            if CHOOSE not in repr((option, value))
        ]
        keys = answered(self.keys, likely)
        if keys == self.keys:
            return table, reading
        self.keys = keys
        self.proposed.update(name for answer in likely for name in _controls_of(answer))
        return self._propose()

    def _read(self, table: Table, reading: Reading) -> list[str]:
        if reading.open:
            return [Message(question.text, wording=as_control) for question in reading.open]
        inputs = Survival.check(self.keys)
        records = apply_reading(table, reading, inputs)
        self.records = prepare_study(records, inputs.days, inputs.first_age)
        warnings = (f"Warning: {text.worded(as_control)}" for text in self.records.warnings)
        return [*warnings, *self.records.accounts.describe(), *self.records.left_out()]

    def _choices(self, table: Table, reading: Reading) -> list[Any]:
        asked = answered({}, (question.answer or {} for question in reading.open))
        undecided = {role for role, name in asked.get("column", {}).items() if name == CHOOSE}
        layout = reading.layout
        first_rows = html_table(table.frame.iloc[:4, :60].rename_axis("row"))
        preview = f'<div class="jp-RenderedHTMLCommon" style="overflow-x:auto">{first_rows}</div>'
        offered = next((q.choices for q in reading.open if "layout" in (q.answer or ())), LAYOUTS)
        layouts = [(f"{name}: {LAYOUTS[name].row}", name) for name in offered]
        forms = [("Decide automatically", ""), *((form, form) for form in DATE_FORMS)]
        rules = [("Decide automatically", ""), ("on-visit: on the day of the last visit", ON_VISIT)]
        rules.append(("between-visits: between the last two visits", BETWEEN))
        general = [
            self._menu("layout", layouts, layout, self._set_layout, "What does one row hold?"),
            self._key_menu("dates", forms, "How are dates written?"),
            self._key_menu("fledging", rules, "When did a nest fledge?"),
            self._box("failed_day_before", DAY_BEFORE),
            self._box("skip_invalid", SKIP),
        ]
        if layout == fixed.LAYOUT.name:
            general.insert(1, self._exposure())
        roles = LAYOUTS[layout].roles if layout else ()
        contents = Contents(table)
        columns = {role: self._role(contents, reading, role, role in undecided) for role in roles}
        main = {*reading.columns, *undecided, *(LAYOUTS[layout].needed if layout else ())}
        others = grid("", [menu for role, menu in columns.items() if role not in main])[1:]
        known = not undecided & {"fate", "status"} and len(reading.fates) <= MOST_WORDS
        words = [self._word(text, fate) for text, fate in reading.fates.items() if known]
        return [
            widgets.HTML(preview),
            *self._sheets(reading.sheets if asked.get("sheet") != [CHOOSE] else ()),
            *grid("The file", general),
            *grid("Which column is which", [columns[role] for role in columns if role in main]),
            *([widgets.Accordion(others, titles=["More columns"])] if others else []),
            *grid("What each fate means", words),
            *[widgets.HTML(UNKNOWN_OR_ENDED)] * bool(words),
        ]

    def _sheets(self, chosen: tuple[str, ...]) -> list[Any]:
        try:
            inputs = Survival.check(self.keys)
            names = [t.sheet for file in inputs.records for t in read_file(file, inputs) if t.sheet]
        except InputError:
            return []
        menu = widgets.SelectMultiple(options=[*dict.fromkeys(names)], value=chosen, rows=3)
        menu.description, menu.style.description_width = "sheets (Ctrl for several)", "13em"
        return [self._watch("sheet", menu, self._setter("sheet"))] * (len(names) > 1)

    def _role(self, contents: Contents, reading: Reading, role: str, undecided: bool) -> Any:
        now = reading.names.get(role, "")
        table, checked = contents.table, role in (*DAYS, *FATES, *BY_CONTENTS)
        titles = candidates(contents, role, {}) if checked else list(table.frame)
        titles += [
            t for q in reading.open if role in (q.answer or {}).get("column", ()) for t in q.choices
        ]
        if role == "nest" and now and "+" not in now:  # Names may repeat between places.
            titles += [f"{title}+{now}" for title in table.frame if title != now]
        needed = role in LAYOUTS[reading.layout or ""].needs or undecided
        choices = [] if needed else [("none", "")]
        choices += [(title, title) for title in dict.fromkeys([*titles, now]) if title]

        def choose(title: str) -> None:
            others = {r: t for r, t in self.keys.get("column", {}).items() if t != title or not t}
            self.keys |= {"column": others | {role: title}, "layout": reading.layout}
            if role in (*FATES, "history"):
                self._forget(*FATE_KEYS)

        chosen = None if undecided or (needed and not now) else now
        return self._menu(role, choices, chosen, choose, f"{role}: {HOLDS[role]}")

    def _word(self, text: str, fate: Fate) -> Any:
        word = text or BLANK

        def choose(meaning: str) -> None:
            for option in FATE_KEYS:
                others = [w for w in self.keys.get(option, []) if key(w) != key(word)]
                self.keys[option] = others + [word] * (option == meaning)

        choices = [(name, name) for name in FATE_KEYS] + [(fate.label, "")] * (
            fate == Fate.BUILDING
        )
        now = OPTION_FOR.get(fate, "" if fate else None)
        return self._menu(f"“{word}”", choices, now, choose)

    def _menu(
        self,
        name: str,
        choices: list[tuple[str, str]],
        now: str | None,
        choose: Choose,
        label: str = "",
    ) -> Any:
        options: list[tuple[str, str | None]] = [(UNSET, None)] if now is None else []
        proposed = name in self.proposed and now is not None
        border = "solid #E69F00" if now is None else "dashed #0072B2" if proposed else "none"
        menu = widgets.Dropdown(
            options=options + choices,
            value=now,
            description=(label or name)[:90] + f" ({PROPOSAL})" * proposed,
            layout={"border": f"2px {border}"},
        )
        return self._watch(name, menu, choose)

    def _key_menu(self, name: str, choices: list[tuple[str, str]], label: str) -> Any:
        return self._menu(name, choices, self.keys.get(name, ""), self._setter(name), label)

    def _box(self, name: str, label: str) -> Any:
        box = widgets.Checkbox(bool(self.keys.get(name)), description=label, indent=False)
        return self._watch(name, box, self._setter(name))

    def _exposure(self) -> Any:
        days = [(str(day), str(day)) for day in range(1, limits.STAGE_DAYS + 1)]
        now = str(self.keys["exposure"]) if "exposure" in self.keys else None
        return self._menu("exposure", days, now, self._setter("exposure"), EXPOSURE)

    def _watch(self, name: str, control: Any, choose: Choose) -> Any:
        def changed(change: Any) -> None:
            self.proposed.discard(name)
            choose(change.new)
            self.refresh()

        control.observe(changed, "value")
        self.controls[name] = control
        return control

    def _setter(self, option: str) -> Choose:
        def choose(value: Any) -> None:
            self._forget(option)
            self.keys |= {option: value} if value else {}

        return choose

    def _forget(self, *options: str) -> None:
        self.keys = {option: v for option, v in self.keys.items() if option not in options}

    def _set_layout(self, layout: str) -> None:
        self._forget("column", "exposure", *FATE_KEYS)
        self.keys["layout"], self.proposed = layout, set()

    def open(self, name: str) -> None:
        """Start again with another file. Windows puts quotes around a path that is copied."""
        self.keys = {"analysis": "survival", "records": [Path(name.strip('" '))]}
        self.proposed = set()
        self.refresh()


def grid(title: str, controls: list[Any]) -> list[Any]:
    layout = {"grid_template_columns": "repeat(auto-fill, minmax(19em, 1fr))"}
    heading = widgets.HTML(f"<b>{title}</b>")
    return [heading, widgets.GridBox(controls, layout=layout)] if controls else []


def _controls_of(answer: Answer) -> Iterator[str]:
    for option, value in answer.items():
        if option in FATE_KEYS:
            yield from (f"“{word}”" for word in value)
        else:
            yield from value if option == "column" else [option]
