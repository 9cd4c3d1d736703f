"""The controls that settle how a file of nest records is read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets

from nestlib import limits
from nestlib.forms.kept_controls import Action, KeptControls
from nestlib.forms.records_preview import RecordsPreview, as_list, tables_in
from nestlib.notices import Option
from nestlib.options import CHOOSE, FATE_KEYS, HOLDS
from nestlib.parameters.yaml_text import as_key
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.layouts import LAYOUTS, fixed
from nestlib.records.reading import OPTION_FOR, answered
from nestlib.records.roles import DAYS, FATES
from nestlib.records.words import BLANK, Fate, key
from nestlib.survival.preparing.fledging import BETWEEN, ON_VISIT
from nestlib.tables.workbooks import sheet_key
from nestlib.workbook.prose import html_table

MOST_WORDS = 60
BY_CONTENTS = ("history", "exposure", "total_exposure", "eggs", "hatched", "young")
LABELS = {
    "layout": "What does one row hold?",
    "exposure": "For how many days was every nest watched?",
    "dates": "How are dates written?",
    "fledging": "When did a nest fledge?",
    "by": "Which column defines the groups to compare?",
    "failed_day_before": "Place same-day failures in the day before",
    "skip_invalid": "Leave out rows that cannot be used",
    "days": "Days",
    "header": "Row of column names",
    "first_age": "Age on the day of the first egg",
    "max_interval": "Longest gap between dates (days)",
    "bootstrap": "Bootstrap samples",
}
MENUS = ("layout", "exposure", "dates", "fledging", "by")
AUTOMATIC = ("Decide automatically", "")
CHOICES = {
    "dates": [AUTOMATIC, *((form, form) for form in ("day-first", "month-first", "day-numbers"))],
    "fledging": [
        AUTOMATIC,
        ("on-visit: on the day of the last visit", ON_VISIT),
        ("between-visits: between the last two visits", BETWEEN),
    ],
}
ROWS = "Which rows should be used?"
TWO_COLUMNS = "Two columns for one role"
OWN_MODEL = "A model of your own"
UNKNOWN_OR_ENDED = (
    "Choose “unknown” if you lost track of the nest. Choose “ended” if you saw that it was over,"
    " but could not tell whether it had fledged or failed."
)


def as_control(option: Option) -> str:
    """An option as the form offers it. One that has no control is a key of the parameter file."""
    name, value = option
    if name in FATE_KEYS:
        word = "" if value in (None, "WORD") else f" for “{value}”"
        return f"the choice “{name}”{word}"
    if name == "column" and value:
        ((role, title),) = value.items()
        menu = "the menu of each role" if role == "ROLE" else f"the menu “{role}”"
        if "+" in title:
            return f"{menu}, with the second column under “{TWO_COLUMNS}”"
        return menu if title == "NAME" else f"“{title or 'none'}” in {menu}"
    if name == "layout" and value:
        return f"“{value}”"
    if name in MENUS:
        choice = f"“{value}” in " if value and not str(value).isupper() else ""
        return f"{choice}the menu “{LABELS[name]}”"
    if name == "where" and "notna(" in str(value):
        name = "skip_invalid"
    if name in LABELS:
        return f"the box “{LABELS[name]}”"
    controls = {
        "sheet": "the list of sheets",
        "nests": "the button “Add a table of nests”",
        "where": f"“{ROWS}”",
        "model": f"the box “{OWN_MODEL}”",
        "save_faults": "the table below, which scrolls",
    }
    return controls.get(name) or f"{as_key(option)} in the parameter file"


@dataclass
class Section:
    """One drawing of a part of the form. `change` saves keys, and removes those that are empty."""

    controls: KeptControls
    preview: RecordsPreview
    change: Callable[..., object]

    def setter(self, name: str) -> Action:
        return lambda value: self.change(**{name: value})


class ReadingSection(Section):
    def parts(self) -> list[Any]:
        controls = self.controls
        table = self.preview.table
        first_rows = (
            "" if table is None else html_table(table.frame.iloc[:4, :60].rename_axis("row"))
        )
        main, others = self._roles()
        folds = {
            "More columns": controls.grid("more", others, heading=False),
            TWO_COLUMNS: controls.grid("second", list(self._second_columns()), heading=False),
        }
        words = self._words()
        return [
            controls.html("first rows", scrolling(first_rows)),
            controls.grid("The file", list(self._general())),
            controls.grid("Which column is which", main),
            controls.folds("columns", folds if main else {}),
            controls.grid("What each fate means", words),
            controls.html("about fates", UNKNOWN_OR_ENDED if words else ""),
        ]

    def _asked(self, option: str) -> Any:
        """What the open questions would put under this key."""
        answers = (question.answer or {} for question in self.preview.reading.open)
        return answered({}, answers).get(option, {})

    def _is_proposed(self, option: str, part: str | None = None) -> bool:
        answers = (answer[option] for answer in self.preview.proposals if option in answer)
        return any(part is None or part in answer for answer in answers)

    def _general(self) -> Iterator[Any]:
        keys = self.preview.proposed
        reading = self.preview.reading
        yield from self._sheets()
        layout = keys.get("layout") or reading.layout
        offered = next((q.choices for q in reading.open if "layout" in (q.answer or ())), LAYOUTS)
        layouts = [(f"{name}: {LAYOUTS[name].row}", name) for name in offered]
        yield self._menu("layout", layouts, layout, self._set_layout)
        if layout == fixed.LAYOUT.name:
            days = [(str(day), str(day)) for day in range(1, limits.STAGE_DAYS + 1)]
            now = str(keys["exposure"]) if keys.get("exposure") else None
            yield self._menu("exposure", days, now, lambda day: self.change(exposure=int(day)))
        for name, choices in CHOICES.items():
            now = None if self._asked(name) == CHOOSE else keys.get(name) or ""
            yield self._menu(name, choices, now, self.setter(name))
        for name in ("failed_day_before", "skip_invalid"):
            ticked = getattr(self.preview.inputs, name)
            yield self.controls.tick(name, LABELS[name], ticked, self.setter(name))

    def _menu(self, name: str, choices: list[tuple[str, str]], now: str | None, act: Action) -> Any:
        return self.controls.menu(name, choices, now, act, LABELS[name], self._is_proposed(name))

    def _set_layout(self, layout: str) -> None:
        self.change(layout=layout, **dict.fromkeys(["column", "exposure", *FATE_KEYS]))

    def _sheets(self) -> Iterator[Any]:
        if self.preview.table is not None and not self.preview.reading.sheets:
            return
        tables = tables_in(self.preview.inputs.model_copy(update={"nests": None}))
        names = tuple(dict.fromkeys(table.sheet for table in tables if table.sheet))
        if len(names) < 2:
            return
        used = [] if self._asked("sheet") == [CHOOSE] else self.preview.reading.sheets
        label = "Sheets (Ctrl for several)"
        if self._is_proposed("sheet"):
            label = "Sheets (proposal)"
        yield self.controls.widget(
            widgets.SelectMultiple,
            "sheet",
            lambda chosen: self.change(sheet=list(chosen)),
            options=names,
            value=tuple(name for name in names if sheet_key(name) in map(sheet_key, used)),
            description=label,
            rows=3,
        )

    def _roles(self) -> tuple[list[Any], list[Any]]:
        """The menus of the roles that are used or needed, and those of the others."""
        reading = self.preview.reading
        if self.preview.table is None or not reading.layout:
            return [], []
        layout = LAYOUTS[reading.layout]
        contents = Contents(self.preview.table)
        undecided = {role for role, name in self._asked("column").items() if name == CHOOSE}
        menus = {role: self._role(contents, role, role in undecided) for role in layout.roles}
        main = {*reading.columns, *undecided, *layout.needed}
        return (
            [menu for role, menu in menus.items() if role in main],
            [menu for role, menu in menus.items() if role not in main],
        )

    def _role(self, contents: Contents, role: str, undecided: bool) -> Any:
        reading = self.preview.reading
        now = self.preview.inputs.column.get(role) or reading.names.get(role, "")
        titles = self._titles(contents, role)
        for question in reading.open:
            if role in (question.answer or {}).get("column", ()):
                titles += question.choices
        needed = role in LAYOUTS[reading.layout or ""].needs or undecided
        choices = [] if needed else [("none", "")]
        choices += [(title, title) for title in dict.fromkeys(titles)]
        return self.controls.menu(
            role,
            choices,
            None if undecided or (needed and not now) else now,
            lambda title: self._set_column(role, title),
            f"{role}: {HOLDS[role]}",
            self._is_proposed("column", role),
        )

    def _titles(self, contents: Contents, role: str) -> list[str]:
        if role in (*DAYS, *FATES, *BY_CONTENTS):
            return candidates(contents, role, {})
        return list(contents.table.frame)

    def _second_columns(self) -> Iterator[Any]:
        for role, titles in self.preview.reading.columns.items():
            if role in ("nest", "box", *DAYS):
                yield self._second_column(role, titles)

    def _second_column(self, role: str, titles: list[str]) -> Any:
        assert self.preview.table is not None
        first = titles[:-1] or titles
        others = [(title, title) for title in self.preview.table.frame if title not in first]
        use = "where that is blank, use" if role in DAYS else "together with"
        return self.controls.menu(
            f"second {role}",
            [("none", ""), *others],
            titles[-1] if len(titles) > 1 else "",
            lambda title: self._set_column(role, "+".join(filter(None, [*first, title]))),
            f"{role} is {'+'.join(first)}; {use}",
        )

    def _set_column(self, role: str, title: str) -> None:
        reading = self.preview.reading
        stated = self.preview.keys.get("column") or {}
        others = {other: own for other, own in stated.items() if own != title or not own}
        changes: dict[str, Any] = {"column": others | {role: title}}
        if not self._is_proposed("layout"):
            changes["layout"] = reading.layout  # Or the new column could suggest another.
        if role in (*FATES, "history") and reading.fates and not self._is_proposed("column", role):
            changes |= dict.fromkeys(FATE_KEYS)  # They were the words of another column.
        self.change(**changes)

    def _words(self) -> list[Any]:
        fates = self.preview.reading.fates
        asked = [role for role, name in self._asked("column").items() if name == CHOOSE]
        if {"fate", "status"}.intersection(asked) or not 0 < len(fates) <= MOST_WORDS:
            return []
        menus = [self._word(text or BLANK, fate) for text, fate in fates.items()]
        present = {key(text or BLANK) for text in fates}
        for name in FATE_KEYS:
            for word in getattr(self.preview.inputs, name):
                if key(word) not in present:
                    choices = [(name, name), ("Remove this answer", "")]
                    label = f"“{word}” is not in the records"
                    menus.append(
                        self.controls.menu(f"“{word}”", choices, name, self._mean(word), label)
                    )
        return menus

    def _word(self, word: str, fate: Fate) -> Any:
        choices = [(name, name) for name in FATE_KEYS]
        if fate == Fate.BUILDING:
            choices.append((fate.label, ""))
        now = OPTION_FOR.get(fate, "" if fate else None)
        proposed = any(self._is_proposed(name, word) for name in FATE_KEYS)
        return self.controls.menu(f"“{word}”", choices, now, self._mean(word), proposed=proposed)

    def _mean(self, word: str) -> Action:
        def choose(meaning: str) -> None:
            words = {}
            for name in FATE_KEYS:
                stated = as_list(self.preview.keys.get(name))
                words[name] = [other for other in stated if key(str(other)) != key(word)]
            if meaning:
                words[meaning].append(word)
            self.change(**words)

        return choose


def scrolling(table: str) -> str:
    style = "overflow:auto; max-height:16em; padding:0"
    return f'<div class="jp-RenderedHTMLCommon" style="{style}">{table}</div>'
