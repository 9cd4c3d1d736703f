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

from nestlib.parameters.file import ParameterFile
from nestlib.parameters.survival import analyse

BROWSER = (
    os.environ.get("NESTLIB_BROWSER")
    or shutil.which("chromium")
    or shutil.which("chromium-browser")
)
PATIENCE = 180_000  # milliseconds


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


def run_all(browser, lab, name):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE)
    page.goto(f"{lab['url']}lab/workspaces/{name}/tree/notebooks/{name}.ipynb?token={lab['token']}")
    page.get_by_text(re.compile(r"Python 3 \(nestlib\) \| Idle")).wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    return page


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
    says = page.locator(".nestlib-says")
    scroll_to(page, says)
    explorer = page.locator(".widget-vbox")
    picture = explorer.locator("img")
    explorer.scroll_into_view_if_needed()
    opening, first_picture = says.text_content(), picture.get_attribute("src")

    track = explorer.locator(".noUi-base").first
    track.click(position={"x": track.bounding_box()["width"] * 0.7, "y": 2})
    expect(says).not_to_have_text(opening, timeout=PATIENCE)
    expect(picture).not_to_have_attribute("src", first_picture, timeout=PATIENCE)
    expect(picture).to_have_count(1)
    screenshot(page, explorer, name)
    explorer.get_by_role("button", name="Reset").click()
    expect(says).to_have_text(opening, timeout=PATIENCE)
    page.close()


def test_the_form_settles_a_file_and_saves_it(browser, lab):
    page = run_all(browser, lab, "05_survival")
    form, counts = page.locator(".nestlib-form"), page.locator(".nestlib-counts")
    scroll_to(page, counts)
    expect(counts).to_contain_text("226 nests with 92 failures")

    form.get_by_label("Records").fill(str(CASES / "habits/three_fate_codes.csv"))
    form.get_by_label("Records").press("Enter")
    expect(counts).to_have_text("Not settled yet.", timeout=PATIENCE)
    expect(form.locator("table")).to_contain_text("LastChecked")
    for code, meaning in (("1", "survived"), ("2", "failed"), ("3", "unknown")):
        form.get_by_label(f"“{code}”").select_option(meaning)
        expect(form.get_by_label(f"“{code}”")).not_to_contain_text("choose", timeout=PATIENCE)
    expect(counts).to_contain_text("12 nests with 4 failures", timeout=PATIENCE)
    form.get_by_label("“3”").select_option("failed")
    expect(counts).to_contain_text("12 nests with 5 failures", timeout=PATIENCE)
    form.get_by_label("Days").fill("26")
    form.get_by_role("button", name="Save").click()
    expect(form).to_contain_text("Saved beside this notebook", timeout=PATIENCE)
    screenshot(page, form, "05_survival")
    page.close()

    inputs = ParameterFile.read(Path(lab["root_dir"], "notebooks/my_nests.yaml")).check()
    assert analyse(inputs).success.estimate == pytest.approx(0.9722**26, abs=1e-3)
