"""The form of notebook 6: a view of a species file, with a box for each of its keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets as widgets

from nestlib.analysis.loading import SpeciesLoader
from nestlib.analysis.species import SpeciesAnalysis, analyse_species
from nestlib.analysis.species_checks import about_day_and_month
from nestlib.errors import InputError
from nestlib.forms import species_headline
from nestlib.forms.box_groups import sections_of
from nestlib.forms.boxes import Edit, button, show
from nestlib.forms.file_form import FileForm
from nestlib.forms.open_file import OpenFile
from nestlib.forms.species_entries import Events, Scenarios
from nestlib.forms.species_explorer import SpeciesExplorer
from nestlib.forms.species_layout import STYLE
from nestlib.forms.species_marks import Marks, without_guess
from nestlib.keys import root
from nestlib.parameters.file import ParameterFile, schema_of
from nestlib.parameters.values import value_at
from nestlib.parameters.yaml_text import as_species_key
from nestlib.schema import KeyPath

MEAN_FIRST_EGG = ("first_egg_day", "mean")
FIRST_YEAR_FROM = ("population", "first_year_from")
NEW_FILE = """\
# Made with the form in notebook 6. The manual's docs/parameters.md explains each key.
analysis: species
"""


class Typing(NamedTuple):
    """The box that she typed in last, and the file before and after her keystrokes there."""

    box: object
    before: bytes
    after: bytes | None


class SpeciesForm(FileForm):
    ANALYSIS = "species"
    MENU_LABEL = "Species file"

    def __init__(
        self, parameter_file: str | Path | ParameterFile, changes: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(parameter_file, changes, as_species_key)
        self.loader = SpeciesLoader()
        self.result: SpeciesAnalysis | None = None
        self.new_name = widgets.Text(placeholder="Name of a new species")
        self.new_button = button("New species", self.start_species)
        self.headline = widgets.HTML().add_class("nestlib-headline")
        # Above the boxes, a warning that came or went would move the box that she is typing in.
        self.warnings = widgets.HTML()
        self.body = widgets.VBox()
        self.sliders = widgets.Accordion([widgets.VBox()], titles=["Try other values with sliders"])
        self.sliders.observe(lambda _: self._draw_sliders(), "selected_index")
        self.explorer: SpeciesExplorer | None = None  # It is built when its fold is opened.
        self._typing: Typing | None = None
        species = root(schema_of(self.ANALYSIS))
        self.sections = sections_of(species, self)
        self.events = Events(species, self)
        self.scenarios = Scenarios(species, self)
        self.marks = Marks({}, {})
        self.report.in_box_words = self._in_box_words
        self.refresh()

    def parts(self) -> list[widgets.Widget]:
        sections = [section.widget for section in self.sections]
        self.body.children = [*sections, self.events.widget, self.scenarios.widget]
        top = widgets.HBox([self.menu, self.new_name, self.new_button])
        editing = widgets.VBox([self.headline, self.body, self.warnings])
        style = widgets.HTML(STYLE, layout={"display": "none"})
        return [style, top, self.status, editing, self.sliders, self.report.box]

    def start_species(self) -> None:
        """The file has only a name, so that no number of ours can be mistaken for hers."""
        with self.telling("No species was started."):
            name = self.new_name.value.strip()
            if not name:
                raise InputError("Type its name in the box beside the button.")
            self.open(OpenFile.new(name, {"analysis": "species", "name": name}, NEW_FILE).path)
            self.new_name.value = ""

    def open(self, path: str | Path) -> None:
        self._typing = None
        for section in self.sections:
            if section.ways:
                section.ways.reset()
        super().open(path)

    def change(self, edit: Edit, *settled: KeyPath, typing_in: object = None) -> None:
        with self.telling("That change was not saved."):
            self._undo_keystrokes(typing_in)
            path = self.file.path
            before = self.file.seen
            keys = edit(self.file.keys)
            for key in settled:
                keys = without_guess(keys, key, list(self.marks.boxes))
            saved = self.save(ParameterFile.of(keys, path).written)
            if saved and typing_in and before and path == self.file.path:
                self._typing = Typing(typing_in, before, self.file.seen)

    def _undo_keystrokes(self, box: object) -> None:
        """A value is one edit. Or emptying a box to retype it would cost its place and comment."""
        last = self._typing
        self._typing = None
        if last and last.box is box and self.file.path.read_bytes() == last.after:
            self.file.write(last.before)

    def refresh(self) -> None:
        """Nothing of the last drawing is left in sight if the file cannot be read."""
        with self._lock:
            self.result = None
            self.headline.add_class("nestlib-busy")
            super().refresh()
            show(self.body, not self._unreadable)
            if self._unreadable:
                self.headline.value = "<b>There is no result yet.</b>"
                self.warnings.value = ""
            self.headline.remove_class("nestlib-busy")
            self._draw_sliders()

    def draw(self) -> None:
        file = self.file.read()
        keys = file.plain()
        boxes = {key.path: key for section in self.sections for key in section.keys}
        for entries in (self.events, self.scenarios):
            for own in entries.in_file(keys).values():
                boxes |= own
        self.marks = Marks(keys, boxes)
        mean = value_at(keys, MEAN_FIRST_EGG)
        if isinstance(mean, float):
            for question in about_day_and_month(mean):
                self.marks.questions[MEAN_FIRST_EGG] = question.worded(self.wording)
        results = {}
        try:
            result = analyse_species(self.loader.load(file))
            page = species_headline.headline(result)
            self.warnings.value = species_headline.warnings(result, self.wording, self.marks)
            results = {name: species_headline.in_brief(s) for name, s in result.scenarios.items()}
            for warning in result.warnings():
                if warning.code == "first-year-start":
                    self.marks.questions[FIRST_YEAR_FROM] = warning.text
            self.result = result
        except InputError as error:
            for line in self._reason(error).splitlines():
                self.marks.add(line)
            self.warnings.value = species_headline.problems_without_a_box(self.marks)
        for section in self.sections:
            section.draw(self.marks)
        self.events.draw(self.marks, {})
        self.scenarios.draw(self.marks, results)
        self.headline.value = page if self.result else species_headline.what_is_lacking(self.marks)

    def not_ready(self) -> str:
        return "" if self.result else "Complete or correct the marked boxes first."

    def _keep(self, keys: dict[str, Any]) -> bool:
        """A value that she keeps from a slider is no longer a guess."""
        for path in self.marks.boxes:
            if value_at(keys, path) != value_at(self.file.keys, path):
                keys = without_guess(keys, path, list(self.marks.boxes))
        return self.save(keys)

    def _in_box_words(self, text: str) -> str:
        return self.marks.in_box_words(text)

    def _draw_sliders(self) -> None:
        show(self.sliders, self.result)
        if not self.result or self.sliders.selected_index is None:
            return
        if self.explorer:
            self.explorer.refresh(self.file)
        else:
            self.explorer = SpeciesExplorer(self.file, save=self._keep, loader=self.loader)
            self.sliders.children[0].children = [self.explorer.widget()]
