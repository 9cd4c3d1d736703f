"""A button that runs a parameter file, shows how far it has come, and opens its report."""

import html
import json
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from threading import Thread
from typing import Any

import ipywidgets as widgets

from nestlib.errors import InputError, RunFailed
from nestlib.forms.places import RUNS, free_path, place_of, workbook_folder
from nestlib.notices import Message, Option, Wording
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.yaml_text import as_key
from nestlib.workbook import shipped
from nestlib.workbook.output import staged
from nestlib.workbook.prose import literal, literal_lines

__all__ = ["ReportButton", "new_folder", "place_of", "workbook_folder"]

FRAME = "width:100%; height:75vh; border:1px solid #bbb; background:white"


def new_folder(name: str) -> Path:
    """Each report gets a folder of its own, so that none is replaced."""
    return free_path(RUNS, name)


def advice(folder: Path, wording: Wording) -> str:
    """The warnings of a finished run whose remedies name an option, in this form's words."""
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    items = ""
    for notice in results.get("notices", []):
        remedy = (part if isinstance(part, str) else Option(*part) for part in notice["remedy"])
        message = Message(notice["text"], " ", *remedy, wording=wording)
        if notice["level"] == "warning" and message.options:
            items += f"<li>{literal(message)}</li>"
    if not items:
        return ""
    heading = "You can act on these warnings, and make the report again."
    return f"<p><b>{heading}</b></p><ul>{items}</ul>"


class ReportButton:
    """`prepare` gives the parameter file to run, and the folder for its results."""

    def __init__(self, prepare: Callable[[], tuple[Path, Path]], wording: Wording = as_key) -> None:
        self.prepare, self.wording = prepare, wording
        self.button = widgets.Button(description="Make the report", button_style="primary")
        self.bar = widgets.FloatProgress(max=1, layout={"visibility": "hidden"})
        self.reply, self.page = widgets.HTML(), widgets.HTML(layout={"width": "99%"})
        self.reply.add_class("nestlib-reply")
        self.button.on_click(self.press)

    def press(self, _: Any = None) -> Path | None:
        self.button.disabled, self.bar.layout.visibility, self.bar.value = True, "visible", 0.03
        self.reply.value, self.page.value = "Working. This can take a minute.", ""
        try:
            file, folder = self.prepare()
            self._run(file, folder)
        except (InputError, RunFailed, OSError) as error:
            text = error.message.worded(self.wording) if isinstance(error, InputError) else error
            self.reply.value = f"<b>No report was made.</b><br>{literal_lines(text)}"
            return None
        finally:
            self.button.disabled, self.bar.layout.visibility = False, "hidden"
        report = folder / "report.html"
        self.reply.value = literal(
            f"The report is below, and is saved as {place_of(report)}. For Word, open report.docx"
            f" in the same folder. It was made from the parameter file {place_of(file)}, with which"
            " you can repeat it."
        )
        self.reply.value += advice(folder, self.wording)
        page = html.escape(report.read_text(encoding="utf-8"))
        self.page.value = (
            f'<iframe title="Report" sandbox style="{FRAME}" srcdoc="{page}"></iframe>'
        )
        # In a tab of its own, it can be printed.
        Thread(target=webbrowser.open, args=[report.as_uri()], daemon=True).start()
        return report

    def _run(self, file: Path, folder: Path) -> None:
        from nestlib.workbook.runner import Job, run_notebook  # It is slow to load.

        job = Job(shipped.notebook_for(ParameterFile.read(file).analysis))
        with staged(folder) as work, ThreadPoolExecutor(1) as pool:
            running = pool.submit(run_notebook, job, file, {}, work)
            try:
                while wait([running], timeout=0.3).not_done:
                    self.bar.value = max(job.done, self.bar.value)
            finally:
                job.stop()  # In case she has interrupted the kernel.
            running.result()
