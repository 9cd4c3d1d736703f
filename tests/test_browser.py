"""Real JupyterLab, started by `nestlib lab`, in real Chromium at a laptop's size.

Set NESTLIB_SCREENSHOTS to a folder to keep a picture of each explorer.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from conftest import CASES
from playwright.sync_api import expect, sync_playwright

from nestlib.analysis.fitting import analyse
from nestlib.commands.lab import _first_page
from nestlib.forms.saving import WIDGET
from nestlib.parameters.file import ParameterFile

BROWSER = (
    os.environ.get("NESTLIB_BROWSER")
    or shutil.which("chromium")
    or shutil.which("chromium-browser")
)
PATIENCE = 180_000  # milliseconds
expect.set_options(timeout=PATIENCE)
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A server opened in an empty folder, for a user whose own python3 kernel is broken."""
    home, folder = tmp_path_factory.mktemp("jupyter"), tmp_path_factory.mktemp("workbook")
    (home / "data/kernels/python3").mkdir(parents=True)
    (home / "data/kernels/python3/kernel.json").write_text(
        '{"argv": ["no-such-python"], "display_name": "x", "language": "python"}', "utf-8"
    )
    places = {
        f"JUPYTER_{kind.upper()}_DIR": str(home / kind) for kind in ("data", "config", "runtime")
    }
    places["BROWSER"] = (
        f"{Path(sys.executable).as_posix()} -c pass %s"  # No tab opens for a report.
    )
    offline = [
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [
        sys.executable,
        "-m",
        "nestlib",
        "lab",
        "--no-browser",
        "--ServerApp.port=0",
        *offline,
    ]
    with subprocess.Popen(command, cwd=folder, env=os.environ | places) as server:
        try:
            while not (found := list(home.glob("runtime/jpserver-*-open.html"))):
                assert server.poll() is None
                time.sleep(0.2)
            yield json.loads(Path(str(found[0]).replace("-open.html", ".json")).read_bytes())
        finally:
            server.terminate()


def test_the_server_is_local_and_wants_its_token(lab):
    assert lab["hostname"] == "127.0.0.1" and len(lab["token"]) >= 32
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab['url']}api/contents")


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium on the PATH, or the path of Chrome or Edge in NESTLIB_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )


def visit(browser, lab, address):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE)
    page.goto(f"{lab['url']}{address}?token={lab['token']}")
    wait_until_idle(page)
    return page


def wait_until_idle(page):
    page.get_by_text(re.compile(r"Python 3 \(nestlib\) \| Idle")).wait_for()


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu").get_by_text(item, exact=True).click()


def run_all(browser, lab, name):
    page = visit(browser, lab, f"lab/workspaces/{name}/tree/notebooks/{name}.ipynb")
    choose(page, "Run", "Run All Cells")
    return page


def save(page, path, holding):
    """Save until the file holds this text, which a cell may still be working towards."""
    deadline = time.monotonic() + PATIENCE / 1000
    while holding not in path.read_text(encoding="utf-8"):
        assert time.monotonic() < deadline
        page.keyboard.press("Control+s")
        page.wait_for_timeout(500)


def scroll_to(page, wanted):
    deadline = time.monotonic() + PATIENCE / 1000
    while not wanted.is_visible():  # JupyterLab draws only the cells near the window.
        assert (
            time.monotonic() < deadline
            and not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count()
        )
        page.locator(".jp-WindowedPanel-outer").evaluate(
            "p => p.scrollTop = p.scrollTop > 0 ? p.scrollTop - 400 : p.scrollHeight"
        )
        page.wait_for_timeout(200)


def screenshot(page, part, name):
    if folder := os.environ.get("NESTLIB_SCREENSHOTS"):
        part.evaluate("e => e.scrollIntoView({block: 'center'})")
        page.screenshot(path=Path(folder, f"{name}.png"))


@pytest.mark.parametrize(
    "name", ["01_mayfield_1961", "02_green_1977", "03_donovan_2008", "04_white_2023", "06_species"]
)
def test_a_notebook_runs_and_its_explorer_responds(browser, lab, name):
    page = run_all(browser, lab, name)
    if name == "06_species":
        fold = page.get_by_text("Try other values with sliders", exact=True)
        scroll_to(page, fold)
        fold.click()
    says = page.locator(".nestlib-says")
    scroll_to(page, says)
    explorer = page.locator(".widget-vbox", has=says).last
    picture = explorer.locator("img")
    explorer.scroll_into_view_if_needed()
    opening, first_picture = says.text_content(), picture.get_attribute("src")

    track = explorer.locator(".noUi-base").first
    track.click(position={"x": track.bounding_box()["width"] * 0.7, "y": 2})
    expect(says).not_to_have_text(opening)
    expect(picture).not_to_have_attribute("src", first_picture)
    expect(picture).to_have_count(1)
    screenshot(page, explorer, name)
    explorer.get_by_role("button", name="Reset").click()
    expect(says).to_have_text(opening)
    if name == "01_mayfield_1961":
        reopens_with_a_still_picture(browser, lab, page, name)
    page.close()


def reopens_with_a_still_picture(browser, lab, page, name):
    path = Path(lab["root_dir"], f"notebooks/{name}.ipynb")
    page.locator(".jp-Cell").last.click()
    save(page, path, '"name": "ipython"')  # Only a notebook saved from JupyterLab has this.
    shutil.copy(path, path.with_stem("later"))
    later = visit(browser, lab, "lab/workspaces/later/tree/notebooks/later.ipynb")
    scroll_to(later, later.locator('img[width="760"]'))
    assert not later.get_by_text("model not found").count()
    later.close()


def upload(form, path):
    with form.page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Upload records").click()
    chooser.value.set_files(path)


def make_report(form):
    """Double-click the button, and wait for the report that opens under it."""
    form.get_by_role("button", name="Make the report").dblclick()
    expect(form.locator(".nestlib-reply")).to_have_text("The report is below.")
    return form.frame_locator("iframe").locator("body")


def download(form, label):
    with form.page.expect_download() as arriving:
        form.get_by_role("link", name=label).click()
    return Path(arriving.value.path()).read_bytes()


def test_her_spreadsheet_becomes_a_report_and_survives_a_correction_and_a_restart(
    browser, lab, tmp_path
):
    root = Path(lab["root_dir"])
    page = run_all(browser, lab, "05_survival")
    form = page.locator(".nestlib-form")
    counts = page.locator(".nestlib-counts")
    scroll_to(page, counts)
    expect(counts).to_contain_text("226 nests with 92 failures")

    records = Path(shutil.copy(CASES / "habits/three_fate_codes.csv", tmp_path / "marsh.csv"))
    upload(form, records)
    expect(counts).to_have_text("Please answer the questions.")
    expect(form.get_by_role("button", name="Make the report")).to_be_disabled()
    for code, meaning in (("1", "survived"), ("2", "failed"), ("3", "unknown")):
        form.get_by_label(f"“{code}”").select_option(meaning)
        expect(form.get_by_label(f"“{code}”")).not_to_contain_text("choose")
    expect(counts).to_contain_text("12 nests with 4 failures")
    for label, text in (("Title", "Made-up marsh birds"), ("Days", "26")):
        form.get_by_role("textbox", name=label).fill(text)
        page.keyboard.press("Enter")

    report = make_report(form)
    expect(report.locator("h1")).to_have_text("Made-up marsh birds")
    again = analyse(ParameterFile.read(root / "my_analyses/marsh.yaml").check())
    expect(report).to_contain_text(f"26 days is {again.success.estimate:.2f}")
    assert download(form, "Download as HTML") == (root / "runs/marsh/report.html").read_bytes()
    assert download(form, "Download for Word") == (root / "runs/marsh/report.docx").read_bytes()
    screenshot(page, form.locator("iframe"), "05_survival")

    # She finds that a nest of unknown fate had failed.
    records.write_bytes(re.sub(rb"(?m),3(\r?)$", rb",2\1", records.read_bytes(), count=1))
    upload(form, records)
    expect(counts).to_contain_text("12 nests with 5 failures")
    expect(form).to_contain_text("This report is out of date.")
    assert [folder.name for folder in root.glob("runs/marsh*")] == ["marsh"]

    save(page, root / "notebooks/05_survival.ipynb", WIDGET)
    page.reload()
    scroll_to(page, counts)
    expect(counts).to_contain_text("12 nests with 5 failures")

    choose(page, "Kernel", "Restart Kernel…")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    expect(page.locator(".nestlib-still")).to_be_visible()
    expect(form).to_be_hidden()
    wait_until_idle(page)
    choose(page, "Run", "Run All Cells")
    scroll_to(page, counts)
    expect(counts).to_contain_text("12 nests with 5 failures")
    expect(form.get_by_role("textbox", name="Title")).to_have_value("Made-up marsh birds")
    expect(form).to_contain_text("This report is out of date.")
    page.close()


def test_a_new_species_goes_from_nothing_to_its_report(browser, lab):
    page = run_all(browser, lab, "06_species")
    form = page.locator(".nestlib-form")
    headline = form.locator(".nestlib-headline")
    scroll_to(page, headline)
    form.get_by_placeholder("Name of a new species").fill("Marsh bird")
    form.get_by_role("button", name="New species").click()
    expect(headline).to_contain_text("no result yet")
    for label, text in {
        "Mean first egg": "9 May",
        "Spread of first eggs": "6",
        "Days from first egg to hatching": "15",
        "Days from hatching to fledging": "11",
        "Nest success": "0.35",
        "Young per successful nest": "4",
        "Last day on which a nest is begun": "10 July",
        "Days of waiting after a failure": "4",
        "Days of waiting after a success": "10",
        "Fewest days of building": "3",
        "Most days of building": "5",
        "Re-nesting after a failure": "0",
        "Re-nesting after a success": "0",
        "Adult survival": "0.55",
        "First-year survival": "0.3",
    }.items():
        form.get_by_role("textbox", name=label, exact=True).press_sequentially(text)
    # With one nest each, a female raises 0.35 * 4 young, and lambda is 0.55 + 1.4 / 2 * 0.3.
    expect(headline).to_contain_text("Young per female, at fledging: 1.40.")
    expect(headline).to_contain_text("Lambda: 0.760")
    # A box that lies under the pinned line comes out when she moves to it.
    box = form.get_by_role("textbox", name="Nest success", exact=True)
    box.evaluate("""box => {
        const page = box.closest(".jp-WindowedPanel-outer");
        page.scrollTop += box.getBoundingClientRect().top - page.getBoundingClientRect().top;
    }""")
    box.focus()
    pinned = headline.bounding_box()
    assert box.bounding_box()["y"] >= pinned["y"] + pinned["height"]
    report = make_report(form)
    expect(report.locator("h1")).to_contain_text("Marsh bird")
    expect(report.locator(".summary")).to_contain_text("24% a year")
    screenshot(page, form.locator("iframe"), "06_report")
    page.close()


def test_a_student_finds_a_lab_does_it_and_is_marked(browser, lab, here, command):
    page = visit(browser, lab, "")
    page.get_by_role("link", name="your labs").click()
    page.get_by_role("link", name="1. Counting nest-days").click()
    notebook = page.locator(".jp-NotebookPanel", has_text="Lab 1: counting nest-days")
    notebook = page.locator(f'[id="{notebook.get_attribute("id")}"]')
    wait_until_idle(page)
    path = Path(lab["root_dir"], "exercises/1_mayfield.ipynb")
    sources = ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]
    assert "solution" not in "".join(sources).lower()

    def work_on(text, old=None, new=None):
        """Go to the cell that holds this text, change it, and run it. Returns its output."""
        index = next(i for i, source in enumerate(sources) if text in source)
        cell = notebook.locator(f'.jp-Cell[data-windowed-list-index="{index}"]')
        page.keyboard.press("Escape")
        for key in ["k"] * len(sources) + ["j"] * index:
            page.keyboard.press(key)
        if old:
            page.keyboard.press("Enter")
            expect(cell.locator(".cm-content")).to_be_focused()
            page.keyboard.press("Control+a")
            page.keyboard.insert_text(sources[index].replace(old, new, 1))
        page.keyboard.press("Control+Enter")
        return cell.locator(".jp-OutputArea")

    def expect_to_read(output, text):
        expect(output).to_contain_text(text)

    notebook.locator("h1").click()
    expect_to_read(work_on('check("A"'), "Run the first cell")
    expect_to_read(work_on("student = ", "your name", "s17"), "given.days")
    expect_to_read(work_on('check("A"', "None", "higher"), "put it in quotes")
    expect_to_read(work_on('check("A"', "None", '"higher"'), "Right.")

    expect_to_read(notes := work_on("given.page"), "Nest 9")
    tally = []
    for line in notes.text_content().strip().splitlines():
        days = [int(day) for day in re.findall(r"(\d+) May", line)]
        last = {"robbed": 0.5, "deserted": 0.5, "lost": 0}.get(line.split()[-1], 1)
        tally.append(days[-2] - days[0] + last * (days[-1] - days[-2]))
    expect_to_read(work_on('check("B"', "None", str(tally)), "Right.")
    expect_to_read(work_on('check("C"', "None", "1 - 3 / sum(nest_days)"), "Right.")
    expect_to_read(work_on('check("D"', "None", '"steepens"'), "Not yet.")
    expect_to_read(work_on("def still_active", "None", "s ^ age"), "written **")
    expect(work_on("def still_active", "None", "s ** age").locator("img")).to_have_count(1)
    expect_to_read(work_on('check("E"', "None", "still_active(given.days)"), "Right.")
    expect_to_read(work_on('check("F"', "None", "sqrt(s)"), "** 0.5")
    expect_to_read(work_on('check("G"', "None", "0.430"), "Right.")
    screenshot(page, notebook, "lab_1")
    work_on("## To discuss", "*Double-click here, and write your answer.*", "When were they found?")
    save(page, path, "When were they found?")
    page.close()

    (here / "in").mkdir()
    shutil.copy(path, here / "in/my lab.ipynb")
    command("marks", "in")
    row = (here / "marks.csv").read_text(encoding="utf-8").splitlines()[1]
    assert row == "s17,mayfield,5,8,When were they found?,my lab.ipynb"


def test_lab_opens_on_the_exercises_that_she_was_handed(here, command):
    command("init", ".")
    command("exercises", "from my teacher")
    assert _first_page(here) == here / "from my teacher/start_here.ipynb"
    assert not list(here.rglob("*solutions*")) and not list(here.glob("exercises/1_*"))
    link = "(../from%20my%20teacher/start_here.ipynb)"
    assert link in (here / "exercises/start_here.ipynb").read_text(encoding="utf-8")
    assert _first_page(here) == here / "from my teacher/start_here.ipynb"
    shutil.rmtree(here / "from my teacher")
    _first_page(here)
    assert "(1_mayfield.ipynb)" in (here / "exercises/start_here.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "copy, mistake, hint",
    [("new", "flattens", "put it in quotes"), ("released", "“flattens”", "curly quotes")],
)
def test_one_mistake_costs_one_mark(browser, lab, here, command, copy, mistake, hint):
    released = Path(__file__).parent / "release_0_2/exercises/1_mayfield.ipynb"
    notebook = json.loads(released.read_bytes())
    solved = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    if copy == "new":
        command("exercises", "class")
        notebook = json.loads((here / "class/1_mayfield.ipynb").read_bytes())
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    for cell, solution in zip(code, solved, strict=True):
        text = "".join(solution["source"]).replace("your name", "s17")
        cell["source"] = text.replace('"flattens"', mistake)
    path = Path(lab["root_dir"], f"notebooks/{copy}.ipynb")
    path.write_text(json.dumps(notebook), encoding="utf-8")
    page = run_all(browser, lab, copy)
    save(page, path, '"task": "H"')
    page.close()
    saved = path.read_text(encoding="utf-8")
    assert hint in saved and saved.count("This cell did not finish") == 1

    (here / "in").mkdir()
    shutil.copy(path, here / "in")
    assert "an earlier one: D." in command("marks", "in")
    assert "s17,mayfield,7,8," in (here / "marks.csv").read_text(encoding="utf-8")
