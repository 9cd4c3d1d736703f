"""The part of a form that makes a report, and shows those that have been made."""

import base64
import html
import time
import webbrowser
from collections.abc import Callable
from pathlib import Path, PurePath, PureWindowsPath
from threading import Thread
from typing import Any

import ipywidgets as widgets

from nestlib.errors import InputError, RunFailed
from nestlib.forms.look import problem, reason
from nestlib.forms.open_file import OpenFile
from nestlib.forms.places import must_be_kept, place_of, stamp
from nestlib.forms.reports import Report, make_report, reports_of
from nestlib.notices import Wording
from nestlib.workbook.prose import literal

DOUBLE_CLICK_SECONDS = 1.0
FORMATS = {".html": "Download as HTML", ".docx": "Download for Word"}


class ReportPanel:
    """All that it shows comes from the disk. `box` is its widget.

    `file` gives the form's file, and `not_ready` any reason why it cannot be run.
    """

    def __init__(
        self, file: Callable[[], OpenFile], not_ready: Callable[[], str], wording: Wording
    ) -> None:
        self.file = file
        self.not_ready = not_ready
        self.wording = wording
        self.in_box_words: Callable[[str], str] = str  # A form may put its labels in place of keys.
        self.button = widgets.Button(description="Make the report", button_style="primary")
        self.button.on_click(self._clicked)
        self.bar = widgets.FloatProgress(max=1, layout={"display": "none"})
        self.note = widgets.HTML()
        self.reply = widgets.HTML().add_class("nestlib-reply")
        self.menu = widgets.Dropdown(description="Report", layout={"width": "30em"})
        self.menu.style.description_width = "initial"
        self.menu.observe(lambda _: self._show_chosen(), "value")
        self.opener = widgets.Button(
            description="Open in a new tab", tooltip="You can print it there"
        )
        self.opener.on_click(lambda _: open_in_browser(self.menu.value.page))
        self.downloads = widgets.HTML()
        self.about = widgets.HTML().add_class("nestlib-about-report")
        self.page = widgets.HTML()
        controls = widgets.HBox([self.menu, self.opener, self.downloads])
        self.chosen = widgets.VBox([controls, self.about, self.page])
        top = widgets.HBox([self.button, self.bar, self.note])
        self.box = widgets.VBox([top, self.reply, self.chosen]).add_class("nestlib-report")
        self._finished = float("-inf")
        self._just_made: Report | None = None

    def refresh(self, not_ready: str = "") -> None:
        path = self.file().path
        self.button.disabled = bool(not_ready)
        self.reply.value = ""
        self.note.value = literal(not_ready or _last_saved(path))
        options = tuple(
            (f"{_time_of(report.page)}, in {place_of(report.page.parent)}", report)
            for report in reports_of(path)
        )
        if options != self.menu.options:
            self.menu.options = options
            self.menu.index = 0 if options else None
        self._show_chosen()

    def press(self) -> Path | None:
        """Make a report, and return its page."""
        if not_ready := self.not_ready():
            self.reply.value = problem("No report was made.", not_ready)
            return None
        file = self.file()
        repeated = any(not report.out_of_date(file) for report in reports_of(file.path)[:1])
        self.button.disabled = True
        self.bar.value = 0.03
        self.bar.layout.display = None
        self.reply.value = "Working. This can take a minute."
        try:
            self._just_made = make_report(file, self._advance)
        except (InputError, RunFailed, OSError) as error:
            self.reply.value = problem("No report was made.", reason(error, self.wording))
            return None
        except KeyboardInterrupt:
            self.reply.value = problem("No report was made.", "The run was interrupted.")
            return None
        finally:
            self.button.disabled = False
            self.bar.layout.display = "none"
        self.refresh()
        self.reply.value = "The report is below."
        if repeated:
            self.reply.value += problem(
                "Its inputs are the same as those of the last report.",
                "If you have changed a file in an editor, save it there and make the report again.",
                "warning",
            )
        return self._just_made.page

    def _clicked(self, _: Any) -> None:
        # The second click of a double click waits in the kernel's queue until the run is over.
        if time.monotonic() - self._finished > DOUBLE_CLICK_SECONDS:
            self.press()
            self._finished = time.monotonic()

    def _advance(self, done: float) -> None:
        self.bar.value = max(done, self.bar.value)

    def _show_chosen(self) -> None:
        report = self.menu.value
        if report is None or not report.page.is_file():
            self.chosen.layout.display = "none"
            self.about.value = self.page.value = self.downloads.value = ""
            return
        self.chosen.layout.display = None
        self.about.value = self._about(report)
        self.downloads.value = "".join(_download_link(report, suffix) for suffix in FORMATS)
        page = html.escape(report.page.read_text(encoding="utf-8", errors="replace"))
        state = "open" if report == self._just_made else ""
        self.page.value = (
            f"<details {state}><summary>Read the report here</summary>"
            f'<iframe title="Report" sandbox srcdoc="{page}"></iframe></details>'
        )

    def _about(self, report: Report) -> str:
        if changed := report.out_of_date(self.file()):
            return problem("This report is out of date.", changed, "warning")
        text = literal(
            f"This report is up to date. It is saved as {place_of(report.page)}, beside report.docx"
            f" and {report.parameters.name}, the parameters from which it was made."
        )
        advice = map(self.in_box_words, report.advice(self.wording))
        items = "".join(f"<li>{literal(message)}</li>" for message in advice)
        if items:
            heading = "You can act on these warnings, and make the report again."
            text += f"<p><b>{heading}</b></p><ul>{items}</ul>"
        return text


def open_in_browser(page: PurePath) -> Thread:
    """Windows does not find a file whose address has an accent encoded, so it gets the path."""
    address = str(page) if isinstance(page, PureWindowsPath) else Path(page).as_uri()
    thread = Thread(target=webbrowser.open, args=[address], daemon=True)  # Some browsers block.
    thread.start()
    return thread


def _download_link(report: Report, suffix: str) -> str:
    """The link holds the file itself, so it works wherever the server was started."""
    try:
        data = base64.b64encode(report.page.with_suffix(suffix).read_bytes()).decode()
    except OSError:
        return ""
    name = html.escape(report.page.parent.name + suffix)
    return (
        f'<a class="jupyter-button widget-button" download="{name}"'
        f' href="data:application/octet-stream;base64,{data}">{FORMATS[suffix]}</a> '
    )


def _last_saved(path: Path) -> str:
    if must_be_kept(path):
        return ""
    return f"It will use {path.name} as it was last saved, on {_time_of(path)}."


def _time_of(path: Path) -> str:
    return time.strftime("%d %b %Y at %H:%M:%S", time.localtime(stamp(path).seconds)).lstrip("0")
