"""What both forms share: her file on disk, and its reports."""

import asyncio
import base64
import html
import json
import os
import re
import shutil
from pathlib import Path, PureWindowsPath

import pytest
from conftest import ROOT

import nestlib
from nestlib.errors import RunFailed
from nestlib.forms import file_form
from nestlib.forms.file_form import FileForm
from nestlib.forms.report_panel import open_in_browser
from nestlib.forms.upload import LARGE_UPLOADS, Upload
from nestlib.parameters.file import ParameterFile
from nestlib.workbook.output import file_hash

EXAMPLE = Path("params/survival.yaml")


class DaysForm(FileForm):
    ANALYSIS = "survival"
    MENU_LABEL = "Earlier analyses"

    def draw(self):
        self.days = self.file.keys.get("days")

    def parts(self):
        return [self.menu, self.status, self.report.box]

    def not_ready(self):
        return "" if self.days else "Give the days."


def opened(changes=None):
    form = DaysForm(EXAMPLE, changes)
    form.widget()
    return form


def text(widget):
    return html.unescape(widget.value)


@pytest.fixture
def form(here):
    shutil.copytree(ROOT / "params", here / "params")
    form = opened()
    form.save(form.file.keys | {"days": 30})
    return form


@pytest.fixture
def quick_runs(monkeypatch):
    """A stand-in for the notebook, which takes several seconds."""

    def run(job, path, changes, folder):
        file = ParameterFile.read(path)
        hashes = {file.relative(own): file_hash(own) for own in file.files()}
        provenance = {"files": hashes, "versions": {"nestlib": nestlib.__version__}}
        (folder / "results.json").write_text(json.dumps({"provenance": provenance}))
        (folder / "report.html").write_text(f"{file.written['days']} days")
        (folder / "report.docx").write_bytes(b"for Word")

    monkeypatch.setattr("nestlib.workbook.runner.run_notebook", run)


def test_a_restart_opens_her_latest_file_unless_the_notebook_has_changes(form):
    assert "my_analyses/survival.yaml. That is a new copy of params/" in text(form.status)
    assert opened().days == 30
    changed = opened({"days": 12})
    assert (changed.days, changed.file.path) == (12, EXAMPLE.resolve())


def test_the_menu_lists_her_files_then_those_of_release_0_3_then_the_examples(form, quick_runs):
    form.report.press()
    for name in ("my_analyses/a.yaml", "runs/old/old.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("analysis: survival\ndays: 9\n", encoding="utf-8")
        os.utime(name, (1e9, 1e9))
    form.poll()
    labels = [label for label, _ in form.menu.options]
    own = ["my_analyses/survival.yaml", "my_analyses/a.yaml"]
    assert labels == [*own, "runs/old/old.yaml", "params/survival.yaml"]
    form.menu.label = "runs/old/old.yaml"
    assert form.days == 9


def test_a_broken_file_is_a_message_until_it_is_corrected(form):
    good = form.file.path.read_bytes()
    form.file.path.write_bytes(good + b"by: [site\n")
    form.poll()
    assert "cannot be used yet" in text(form.status) and form.report.button.disabled
    form.file.path.write_bytes(good)
    form.poll()
    assert "saved at once" in text(form.status) and not form.report.button.disabled


def test_a_change_on_disk_wins_over_a_change_in_the_form(form):
    keys = form.file.keys
    form.file.path.write_text(form.file.path.read_text().replace("days: 30", "days: 31"))
    assert not form.save(keys | {"days": 32})
    assert form.days == 31 and "changed outside this form" in text(form.status)


def test_only_the_latest_form_follows_its_file(form, monkeypatch):
    monkeypatch.setattr(file_form, "POLL_SECONDS", 0.01)
    later = opened()

    async def run_the_cell_twice():
        form.follow_file()
        later.follow_file()
        form.file.path.write_text(form.file.path.read_text().replace("days: 30", "days: 31"))
        await asyncio.sleep(0.05)

    asyncio.run(run_the_cell_twice())
    assert (form.days, later.days) == (30, 31)


def test_a_report_says_that_corrected_records_have_changed(form, quick_runs):
    form.report.press()
    corrected = Path(shutil.copy(form.file.keys["records"], ".")).resolve()
    form.save(form.file.keys | {"records": corrected})
    assert "The records have changed" in text(form.report.about)


def test_each_report_is_kept_and_says_when_it_is_out_of_date(form, quick_runs):
    first = form.report.press()
    assert "up to date" in text(form.report.about)
    assert (
        first.with_name("survival.yaml")
        .read_text()
        .startswith(EXAMPLE.read_text(encoding="utf-8")[:30])
    )
    form.save(form.file.keys | {"days": 31})
    assert "parameters have changed" in text(form.report.about)
    second = form.report.press()
    assert (first.read_text(), second.read_text()) == ("30 days", "31 days")

    later = opened()
    assert "31 days" in later.report.page.value and "up to date" in text(later.report.about)
    with later.file.keys["records"].open("a") as records:
        records.write("\n")
    later.poll()
    assert "made_up_nests.csv have changed" in text(later.report.about)
    later.report.menu.index = 1
    links = re.findall(r'download="(.*?)".*?base64,(.*?)"', later.report.downloads.value)
    files = {name: base64.b64decode(data) for name, data in links}
    assert files == {"survival.html": b"30 days", "survival.docx": b"for Word"}


def test_a_double_click_is_one_run_and_a_repeat_hints_at_an_unsaved_edit(form, quick_runs):
    form.report.button.click()
    form.report.button.click()
    assert len(list(Path("runs").iterdir())) == 1
    form.report.press()
    assert "save it there" in text(form.report.reply)


@pytest.mark.parametrize(
    ("error", "says"), [(KeyboardInterrupt(), "interrupted"), (RunFailed("No memory"), "No memory")]
)
def test_a_run_that_stops_leaves_a_message_and_no_folder(form, monkeypatch, error, says):
    def run(*_):
        raise error

    monkeypatch.setattr("nestlib.workbook.runner.run_notebook", run)
    assert form.report.press() is None
    assert says in text(form.report.reply) and not form.report.button.disabled
    assert not list(Path("runs").iterdir())


def test_a_file_that_is_not_ready_is_not_run(form):
    form.save(form.file.keys | {"days": None})
    assert form.report.button.disabled and text(form.report.note) == "Give the days."
    assert form.report.press() is None and not Path("runs").exists()


def test_windows_is_given_a_plain_path_to_open(monkeypatch):
    asked = []
    monkeypatch.setattr("webbrowser.open", asked.append)
    path = r"C:\Users\José\mes données\runs\nests\report.html"
    open_in_browser(PureWindowsPath(path)).join()
    assert asked == [path]


def test_an_upload_says_when_the_server_would_drop_a_large_file(monkeypatch):
    monkeypatch.delenv(LARGE_UPLOADS, raising=False)
    assert "10 MB" in Upload("Upload", print, [".csv"]).box.children[-1].value
    monkeypatch.setenv(LARGE_UPLOADS, "1")
    assert len(Upload("Upload", print, [".csv"]).box.children) == 1


def test_a_lost_upload_is_explained_and_the_button_is_replaced(monkeypatch):
    monkeypatch.delenv(LARGE_UPLOADS, raising=False)
    upload = Upload("Upload", print, [".csv"])
    stuck = upload.button

    async def reconnect():
        upload.note.get_state()
        await asyncio.sleep(1.05)

    asyncio.run(reconnect())
    assert "has not arrived" in upload.note.value and stuck not in upload.box.children
