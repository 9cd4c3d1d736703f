"""The reports of a parameter file. Each has a folder in `runs`, with a copy of that file."""

import contextlib
import functools
import json
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nestlib
from nestlib.errors import InputError, join
from nestlib.forms import places
from nestlib.forms.open_file import OpenFile
from nestlib.notices import Message, Option, Wording
from nestlib.parameters.file import ParameterFile, change_paths
from nestlib.workbook import shipped
from nestlib.workbook.output import file_hash, staged


@dataclass(frozen=True)
class Report:
    parameters: Path  # The copy from which it was made.

    @property
    def page(self) -> Path:
        return self.parameters.with_name("report.html")

    def out_of_date(self, file: OpenFile) -> str:
        """A sentence on what has changed since it was made, or else ""."""
        try:
            provenance = self._results()["provenance"]
            hashes = provenance["files"]
            version = provenance["versions"]["nestlib"]
            made_from = ParameterFile.read(self.parameters)
            now = ParameterFile(self.parameters, file.keys)
        except (InputError, OSError, ValueError, LookupError):
            return "Its parameters cannot be compared with those of your file."
        if _without_folders(made_from) != _without_folders(now):
            return "The parameters have changed since it was made."
        if made_from.plain() != now.plain():
            return "The records have changed since it was made."
        paths = {(self.parameters.parent / name).resolve(): own for name, own in hashes.items()}
        changed = [p.name for p, own in paths.items() if _hash(p, places.stamp(p)) != own]
        if changed:
            return f"The contents of {join(changed)} have changed since it was made."
        if version != nestlib.__version__:
            return f"It was made by another version of nestlib, {version}."
        return ""

    def advice(self, wording: Wording) -> list[Message]:
        """Its warnings whose remedies name an option, in a form's words."""
        messages = []
        with contextlib.suppress(OSError, ValueError, LookupError):
            for notice in self._results()["notices"]:
                remedy = (p if isinstance(p, str) else Option(*p) for p in notice["remedy"])
                message = Message(notice["text"], " ", *remedy, wording=wording)
                if notice["level"] == "warning" and message.options:
                    messages.append(message)
        return messages

    def _results(self) -> dict[str, Any]:
        return json.loads(self.parameters.with_name("results.json").read_bytes())


def _without_folders(file: ParameterFile) -> dict[str, Any]:
    """Corrected records keep their name, in a new folder."""
    return change_paths(file.written, lambda path: path.name)


@functools.lru_cache(maxsize=64)
def _hash(path: Path, stamp: places.Stamp) -> str:
    """The stamp is here so that a file is read again only after it has changed."""
    try:
        return file_hash(path)
    except OSError:
        return ""


def reports_of(path: Path) -> list[Report]:
    """Newest first."""
    folders = (places.workbook_folder() / places.RUNS).glob("*/")
    reports = (Report(folder / f"{path.stem}.yaml") for folder in folders)
    analysis = places.analysis_of(path)
    found = [
        report
        for report in reports
        if report.page.is_file() and places.analysis_of(report.parameters) == analysis != ""
    ]
    return sorted(found, key=lambda report: places.stamp(report.page), reverse=True)


def make_report(file: OpenFile, progress: Callable[[float], None]) -> Report:
    """Run a copy of the file in a new folder. If the run fails, that folder is removed."""
    from nestlib.workbook.runner import Job, run_notebook  # It is slow to load.

    job = Job(shipped.notebook_for(file.read().analysis))
    folder = places.free_path(places.RUNS, file.path.stem)
    report = Report(folder / f"{file.path.stem}.yaml")
    folder.mkdir(parents=True)
    try:
        file.copy_to(report.parameters)
        with staged(folder) as work, ThreadPoolExecutor(1) as pool:
            running = pool.submit(run_notebook, job, report.parameters, {}, work)
            try:
                while wait([running], timeout=0.3).not_done:
                    progress(job.done)
            finally:
                while not running.done():  # She has interrupted, perhaps before it had a kernel.
                    job.stop()
                    wait([running], timeout=0.3)
            running.result()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return report
