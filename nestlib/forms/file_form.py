"""What the two forms share. Each is a view of one parameter file."""

import asyncio
import contextlib
import os
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as widgets
from IPython.display import display

from nestlib.analysis.progress import STATIC
from nestlib.errors import InputError
from nestlib.forms import places
from nestlib.forms.look import STYLE, WHEN_DEAD, problem, reason
from nestlib.forms.open_file import OpenFile
from nestlib.forms.places import place_of
from nestlib.forms.report_panel import ReportPanel
from nestlib.forms.saving import WIDGET
from nestlib.notices import Wording
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.yaml_text import as_key
from nestlib.workbook.prose import literal

STILL = (
    "To open the form, choose Run > Run All Cells in JupyterLab. Anything that you entered earlier"
    " is saved, and will be there."
)
POLL_SECONDS = 1.0


class FileForm:
    """A subclass gives `ANALYSIS`, `MENU_LABEL`, `draw` and `parts`, and perhaps `not_ready`.

    `wording` names a key in a message as this form names its control.
    """

    ANALYSIS: ClassVar[str]
    MENU_LABEL: ClassVar[str]
    _on_screen: ClassVar[dict[str, "FileForm"]] = {}  # The latest form of each analysis.

    def __init__(
        self,
        parameter_file: str | Path | ParameterFile,
        changes: Mapping[str, Any] | None = None,
        wording: Wording = as_key,
    ) -> None:
        self.file = OpenFile.of(ParameterFile.read(parameter_file, changes))
        self._named = self.file.path  # The one that the rest of the notebook uses.
        if not self.file.changes:
            self.file = OpenFile(places.where_she_left_off(self.file.path, self.ANALYSIS))
        self.wording = wording
        self.status = widgets.HTML().add_class("nestlib-status")
        self.menu = widgets.Dropdown(description=self.MENU_LABEL).add_class("nestlib-menu")
        self.menu.style.description_width = "initial"
        self.menu.layout.width = "36em"
        self.menu.observe(self._chosen, "value")
        self.report = ReportPanel(lambda: self.file, self._before_report, wording)
        self._unreadable = ""
        self._listing = False
        self._stamps: dict[Path, places.Stamp] = {}
        # JupyterLab may run a control's callback in another thread than the one that polls.
        self._lock = threading.RLock()

    def draw(self) -> None:
        """Make every control show `self.file`. An InputError is shown in the status line."""
        raise NotImplementedError

    def parts(self) -> list[widgets.Widget]:
        """From top to bottom, with `self.menu`, `self.status` and `self.report.box` among them."""
        raise NotImplementedError

    def not_ready(self) -> str:
        """Why no report can be made yet, as a plain sentence, or else "". It follows `draw`."""
        return ""

    def open(self, path: str | Path) -> None:
        with self._lock:
            self.file = OpenFile(Path(path))
            self.refresh()

    def save(self, keys: Mapping[str, Any]) -> bool:
        """Save these keys and draw the form again. Returns whether they were saved."""
        with self._lock:
            before = self.file.path
            try:
                self.file.save(keys)
            except (InputError, OSError) as error:
                self.refresh()
                self.status.value = problem("That change was not saved.", self._reason(error))
                return False
            self.refresh()
            if self.file.path != before and not self._unreadable:
                self.status.value = literal(
                    f"Each change is saved at once, in {place_of(self.file.path)}. That is a new"
                    f" copy of {place_of(before)}, which has not been changed."
                )
            return True

    def refresh(self) -> None:
        """Show the file as it is now on disk."""
        with self._lock:
            self.file.follow()
            self._stamps = {}
            self._list_files()
            self.status.value = literal(self._where_saved())
            self._unreadable = ""
            try:
                self._stamps = {path: places.stamp(path) for path in self.file.read().files()}
                self.draw()
            except (InputError, OSError) as error:
                self._unreadable = f"{place_of(self.file.path)} cannot be used yet."
                self.status.value = problem(self._unreadable, self._reason(error))
            self.report.refresh(self._unreadable or self.not_ready())

    @contextlib.contextmanager
    def telling(self, heading: str) -> Iterator[None]:
        """Show a mistake in the status line. JupyterLab would hide one that a callback raised."""
        try:
            with self._lock:
                yield
        except (InputError, OSError) as error:
            self.status.value = problem(heading, self._reason(error))

    def poll(self) -> None:
        """Draw the form again if its file, or a file that it names, has changed on disk."""
        with self._lock:
            moved = any(places.stamp(path) != seen for path, seen in self._stamps.items())
            if self.file.follow() or moved:
                self.refresh()
            else:
                self._list_files()

    def widget(self) -> widgets.Widget:
        parts = self.parts()
        self.refresh()
        style = widgets.HTML(STYLE, layout={"display": "none"})
        return widgets.VBox([style, *parts]).add_class("nestlib-form")

    def _ipython_display_(self) -> None:
        if os.environ.get(STATIC):
            display({"text/plain": STILL}, raw=True)
            return
        # With no still picture beside it, the form is saved with the notebook, and comes back when
        # the page is reloaded. The sentence is hidden for as long as the form is alive.
        display({WIDGET: self.widget()._repr_mimebundle_()[WIDGET]}, raw=True)
        display({"text/html": WHEN_DEAD.replace("SENTENCE", literal(STILL))}, raw=True)
        self.follow_file()

    def follow_file(self) -> None:
        """Poll from the kernel's event loop, until the cell is run again."""
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:  # There is no kernel.
            return

        def tick() -> None:
            if self._on_screen[self.ANALYSIS] is self:
                loop.call_later(POLL_SECONDS, tick)
                self.poll()

        if self._on_screen.get(self.ANALYSIS) is not self:
            self._on_screen[self.ANALYSIS] = self
            loop.call_later(POLL_SECONDS, tick)

    def _before_report(self) -> str:
        self.poll()
        return self._unreadable or self.not_ready()

    def _reason(self, error: Exception) -> str:
        return reason(error, self.wording)

    def _where_saved(self) -> str:
        place = place_of(self.file.path)
        if self.file.changes or places.must_be_kept(self.file.path):
            folder = places.OWN_FOLDERS[self.ANALYSIS]
            return f"This is {place}. Your first change will be saved in a copy, in {folder}."
        saved = f"Each change is saved at once, in {place}."
        if self.file.path != self._named:
            return f"{saved} The cells below this form still use {place_of(self._named)}."
        return saved

    def _list_files(self) -> None:
        paths = dict.fromkeys([*places.parameter_files(self.ANALYSIS), self.file.path])
        options = tuple((place_of(path), path) for path in paths)
        self._listing = True
        try:
            if options != self.menu.options:
                self.menu.options = options
            self.menu.value = self.file.path
        finally:
            self._listing = False

    def _chosen(self, change: Any) -> None:
        with self._lock:
            if not self._listing and change.new:
                self.open(change.new)
