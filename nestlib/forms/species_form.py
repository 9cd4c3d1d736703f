"""The form of notebook 6: choose a species file, explore it, and get its report."""

import contextlib
import re
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from nestlib.errors import InputError
from nestlib.forms.report_button import ReportButton, new_folder, place_of, workbook_folder
from nestlib.forms.species_explorer import SpeciesExplorer
from nestlib.workbook.prose import literal_lines

FOLDERS = ("my_species", ".", "notebooks", "params/species")


def species_files() -> list[Path]:
    """Those in the workbook, with her own first. One with a mistake is listed, to be told of it."""
    found = []
    for path in (
        p for folder in FOLDERS for p in sorted(workbook_folder().glob(f"{folder}/*.y*ml"))
    ):
        with contextlib.suppress(OSError):
            if re.search(rb"(?m)^(analysis: *species|first_egg_day)", path.read_bytes()):
                found.append(path)
    return found


class SpeciesForm:
    def __init__(self, explorer: SpeciesExplorer) -> None:
        self.explorer, self.path = explorer, explorer.file.path.resolve()
        self.report = ReportButton(lambda: (self.path, new_folder(self.path.stem)))
        self.menu, self.sliders = widgets.Box(), widgets.VBox()

    def _list_files(self) -> None:
        options = [(place_of(path), path) for path in dict.fromkeys([*species_files(), self.path])]
        menu = widgets.Dropdown(options=options, value=self.path, description="Species file")
        menu.layout.width = "34em"
        menu.observe(lambda change: self.choose(change.new), "value")
        self.menu.children = [menu]

    def choose(self, path: Path) -> None:
        self.path, self.report.reply.value, self.report.page.value = path, "", ""
        self.sliders.children = [widgets.HTML("Reading the file.")]
        try:
            self.explorer = SpeciesExplorer(path)
            self.sliders.children = [self.explorer.widget()]
        except InputError as error:
            self.sliders.children = [
                widgets.HTML(f"<b>This file cannot be used yet.</b><br>{literal_lines(error)}")
            ]

    def widget(self) -> Any:
        def again(_: Any) -> None:
            self._list_files()
            self.choose(self.path)

        self._list_files()
        reread = widgets.Button(description="Read the files again", layout={"width": "12em"})
        reread.on_click(again)
        self.sliders.children = [self.explorer.widget()]
        about = "<b>Explore this species.</b> The sliders change neither your file nor its report."
        parts = [
            widgets.HBox([self.menu, reread]),
            widgets.HBox([self.report.button, self.report.bar]),
            self.report.reply,
            self.report.page,
            widgets.HTML(about),
            self.sliders,
        ]
        return widgets.VBox(parts).add_class("nestlib-form")

    def _ipython_display_(self) -> None:
        self.explorer.show(self.widget)
