"""`run` and `reproduce`, with real kernels."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from conftest import ROOT, YELLOWHAMMER, nestlib_process, posix_only, write
from pytest import approx

from nestlib import InputError
from nestlib.commands import remedy
from nestlib.workbook import output, scorecard
from nestlib.workbook.prose import csv_bytes

GREEN = ROOT / "params/green_1977.yaml"
RECORDS = output.MANIFEST, output.HASHES


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    """The four papers, for a user whose own python3 kernel is another program."""
    home = tmp_path_factory.mktemp("reproduced")
    spec = home / "jupyter/kernels/python3"
    spec.mkdir(parents=True)
    write(
        spec / "kernel.json",
        json.dumps({"argv": ["no-such-python"], "display_name": "x", "language": "python"}),
    )
    done = nestlib_process(
        "reproduce", cwd=home, env=os.environ | {"JUPYTER_PATH": str(home / "jupyter")}
    )
    assert done.returncode == 0, done.stderr
    return home / "figures"


@pytest.mark.slow
def test_all_91_claims_match_the_independent_recomputation(reproduced):
    ours, claims = pd.read_csv(reproduced / "scorecard.csv"), scorecard.claims()
    assert list(ours) == [
        "claim",
        "source",
        "published",
        "computed",
        "tolerance",
        "verdict",
        "note",
    ]
    assert ours["verdict"].value_counts().to_dict() == {
        "reproduced": 77,
        "differs": 8,
        "calibrated": 6,
    }
    assert ours["computed"].tolist() == approx(claims["recomputed"].tolist(), rel=1e-5)


@pytest.mark.slow
def test_the_tables_in_git_are_current(reproduced):
    tables = [path.relative_to(reproduced) for path in reproduced.rglob("*.csv")]
    assert len(tables) > 20
    for table in tables:
        pd.testing.assert_frame_equal(
            pd.read_csv(reproduced / table), pd.read_csv(ROOT / "figures" / table), rtol=1e-4
        )


def test_a_run_writes_each_figure_three_ways_and_its_provenance(reproduced):
    for picture in reproduced.rglob("*.png"):
        assert picture.with_suffix(".pdf").exists()
        assert picture.with_suffix(".csv").exists() or picture.stem == "season_flow"
    results = json.loads((reproduced / "white_2023/results.json").read_bytes())
    assert list(results["provenance"]["files"]) == [
        "white_2023.yaml",
        "species/black_redstart.yaml",
        "species/yellowhammer.yaml",
    ]
    assert results["parameters"]["redstart"]["egg_days"] == 17


@pytest.mark.slow
def test_a_second_run_changes_no_picture_or_table(reproduced):
    def kept():
        return {
            name: data
            for name, data in contents(reproduced).items()
            if name.endswith((".png", ".csv"))
        }

    before = kept()
    assert nestlib_process("reproduce", "mayfield_1961", "--out", reproduced).returncode == 0
    assert kept() == before


def tags_of(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


@pytest.mark.parametrize("paper", scorecard.PAPERS)
def test_a_report_stands_alone_with_its_finding_first(reproduced, paper):
    page = (reproduced / paper / "report.html").read_text(encoding="utf-8")
    tags = tags_of(page)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags} and 'class="formula' in page
    assert "Explore" not in page and "<math" not in page
    assert all(
        a["src"].startswith("data:") and len(a["alt"]) > 20 for tag, a in tags if tag == "img"
    )
    assert page.index('class="finding"') < page.index("<details")
    assert "$" not in re.sub("<pre.*?</pre>", "", page, flags=re.DOTALL)


@pytest.mark.slow
def test_the_users_workbook_wins_and_a_claim_out_of_tolerance_exits_1(here):
    (here / "params").mkdir()
    write(
        here / "params/mayfield_1961.yaml",
        (ROOT / "params/mayfield_1961.yaml").read_text("utf-8").replace("878", "500"),
    )
    assert nestlib_process("reproduce", "mayfield_1961").returncode == 1
    assert set(pd.read_csv(here / "figures/scorecard.csv")["verdict"]) == {"failed", "other inputs"}


@pytest.mark.parametrize(
    "claim, value", [("donovan.j1.kept", 17000), ("donovan.j1.mean", 1.7), ("donovan.j1.max", None)]
)
def test_the_scorecard_can_fail(claim, value):
    values = scorecard.claims().set_index("claim")["recomputed"].to_dict() | {claim: value}
    verdicts = scorecard.score("donovan_2008", values, paper_inputs=True).set_index("claim")[
        "verdict"
    ]
    assert verdicts[verdicts == "failed"].index.tolist() == [claim]


@pytest.mark.slow
def test_a_users_text_stays_text_under_an_ascii_locale(here):
    name, scenario = "<b>$x_1$ & có", "=1+1 $\\x$"
    file = write(
        here / "bird.yaml",
        YELLOWHAMMER.read_text("utf-8")
        .replace("predator removal", json.dumps(scenario))
        .replace("name: Yellowhammer", f"name: '{name}'"),
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = nestlib_process("run", file.name, "--set", "draws=100", env=os.environ | locale)
    assert done.returncode == 0, done.stderr
    page = (here / "runs/bird/report.html").read_text(encoding="utf-8")
    text = []
    parser = HTMLParser()
    parser.handle_data = text.append
    parser.feed(page)
    assert name in "".join(text) and scenario in "".join(text) and "b" not in dict(tags_of(page))
    assert pd.read_csv(here / "runs/bird/scenarios.csv")["scenario"][1] == f"'{scenario}"


def own_notebook(folder, *cells):
    """Stand in for Green's notebook, after writing results as a real one would."""
    sources = [
        "parameter_file = changes = output_folder = None",
        (
            "from nestlib.workbook.book import Book\nBook('green_1977', parameter_file, changes,"
            " output_folder).close()"
        ),
        *cells,
    ]
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in sources]
    )
    notebook.cells[0].metadata.tags = ["parameters"]
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(notebook, folder / "notebooks/02_green_1977.ipynb")


@pytest.fixture
def earlier(here):
    with output.staged(here / "out") as work:
        write(work / "results.json", "{}")
        write(work / "report.html", "earlier")
    write(here / "out/mine.txt", "my notes")
    return contents(here / "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    "code, cause", [("1 / 0", "ZeroDivisionError"), ("import os; os._exit(1)", "Python stopped")]
)
def test_a_failed_run_names_the_cell_and_keeps_earlier_results(here, earlier, code, cause):
    own_notebook(here, code)
    done = nestlib_process("run", GREEN, "--out", "out")
    assert (
        done.returncode == 1
        and f"cell 3 ({code}): {cause}" in done.stderr
        and "Traceback" not in done.stderr
    )
    assert contents(here / "out") == earlier


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_kernel_and_shuts_out_a_second_run(here, earlier, how):
    own_notebook(
        here,
        "import os, time\nopen('pid.tmp', 'w').write(str(os.getpid()))\nos.rename('pid.tmp',"
        " 'pid')\ntime.sleep(300)",
    )
    command = [sys.executable, "-m", "nestlib", "run", GREEN, "--out", "out"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as first:
        while not (here / "notebooks/pid").exists():
            assert first.poll() is None
            time.sleep(0.1)
        second = nestlib_process("run", GREEN, "--out", "out")
        first.send_signal(how)
        message = first.communicate(timeout=120)[1]
    assert second.returncode == 2 and "Another run" in second.stderr
    assert first.returncode == 130 and "cell 3" in message and "Traceback" not in message
    assert not psutil.pid_exists(int((here / "notebooks/pid").read_text("ascii")))
    assert contents(here / "out") == earlier


@pytest.mark.slow
@posix_only
def test_a_disk_that_fills_keeps_earlier_results(here, earlier):
    import resource

    done = nestlib_process(
        "run",
        GREEN,
        "--out",
        "out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
    )
    assert done.returncode == 1 and "too large" in done.stderr and "Traceback" not in done.stderr
    assert contents(here / "out") == earlier


@pytest.mark.parametrize("fail_at", range(9))
def test_a_move_that_fails_is_undone(here, earlier, monkeypatch, fail_at):
    """As on Windows, when a spreadsheet holds one of the files open."""
    write(here / "out/report.html", "edited")
    before = contents(here / "out")
    calls, replace = iter(range(100)), Path.replace

    def flaky(self, target):
        if next(calls) == fail_at:
            raise PermissionError("in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(PermissionError), output.staged(here / "out") as work:
        for name in ("results.json", "report.html", "table.csv"):
            write(work / name, "new")
    assert contents(here / "out") == before and not (here / "out/kept_1").exists()


def test_only_our_own_files_are_replaced(here, earlier):
    with (
        pytest.raises(InputError, match=r"mine\.txt, which nestlib did not write"),
        output.staged(here / "out") as work,
    ):
        write(work / "mine.txt", "ours")
    assert contents(here / "out") == earlier
    with output.staged(here / "out") as work:
        write(work / "results.json", "new")
    assert set(contents(here / "out")) == {"mine.txt", "results.json", *RECORDS}


def publish(folder, names, text):
    with output.staged(folder) as work:
        for name in names:
            write(work / name, f"{text} {name}")


@pytest.mark.parametrize("name", ["a.ipynb", "table.csv", "report.html", "dropped.png"])
def test_a_changed_file_is_kept_each_time_and_she_is_told(here, capsys, name):
    names = ["a.ipynb", "table.csv", "report.html", "dropped.png"]
    for n in (1, 2):
        publish(here, names, "first")
        assert not capsys.readouterr().err
        write(here / name, f"hers {n}")
        publish(here, names[:-1], "second")
        assert contents(here / f"kept_{n}") == {name: f"hers {n}".encode()}
        told = capsys.readouterr().err
        assert name in told and str(here / f"kept_{n}") in told


def test_a_folder_from_a_release_without_hashes_is_accepted_and_loses_nothing(here):
    write(here / output.MANIFEST, "report.html\ntable.csv\n")
    write(here / "report.html", "perhaps edited")
    write(here / "table.csv", "new table.csv")
    for _ in range(2):
        publish(here, ["report.html", "table.csv"], "new")
    (kept,) = here.glob("kept_*")
    assert contents(kept) == {"report.html": b"perhaps edited"}


def test_redrawing_the_figures_of_a_fresh_clone_leaves_no_copies(here, capsys):
    # As in .gitignore.
    ignored = shutil.ignore_patterns("*.pdf", "*.svg", "*.html", "*.ipynb", "*.json")
    clone = shutil.copytree(ROOT / "figures", here / "figures", ignore=ignored)
    before = contents(clone)
    with output.staged(clone) as work:
        for path in (work / name for name in before if not name.endswith(output.MANIFEST)):
            path.parent.mkdir(exist_ok=True)
            write(path, "drawn differently on this machine")
    assert {name for name in contents(clone) if not name.endswith(".json")} == set(before)
    assert not capsys.readouterr().err


def test_a_report_that_differs_in_every_run_leaves_the_manifest_as_git_holds_it(here, earlier):
    publish(here / "out", ["results.json", "report.html"], "later")
    assert contents(here / "out")[output.MANIFEST] == earlier[output.MANIFEST]


def test_a_csv_file_has_whole_numbers_in_full():
    table = pd.DataFrame({"computed": [1010119.0, -12345678.0, 2 / 3, 1e-9, 1e300]})
    assert csv_bytes(table).split()[1:] == b"1010119 -12345678 0.666667 1e-09 1e+300".split()


@pytest.mark.slow
def test_a_notebook_is_never_overwritten(here, command):
    own_notebook(here)
    with pytest.raises(InputError, match=r"1977\.ipynb, which nestlib did not write"):
        command("run", GREEN, "--out", "notebooks")
    assert nestlib_process("run", GREEN).returncode == 0
    executed = here / "runs/green_1977/02_green_1977.ipynb"
    shutil.copy(here / "notebooks" / executed.name, executed)  # It has no fingerprint.
    hers = executed.read_bytes()
    done = nestlib_process("run", GREEN)
    assert done.returncode == 0 and "kept_1" in done.stderr
    assert contents(executed.parent / "kept_1") == {executed.name: hers}


@pytest.mark.slow
def test_a_local_notebook_is_announced_and_installed_runs_nothing_of_hers(here):
    own_notebook(here, "open('ran', 'w')")
    for folder in (here, here / "notebooks"):
        write(folder / "report.html.j2", "her template")
    write(here / ".numba_config.yaml", {"cache_dir": str(here / "her cache")})
    light = ["--set", "simulation.studies=100"]
    safe = nestlib_process("run", "--installed", GREEN, *light)
    assert safe.returncode == 0 and "can run any code" not in safe.stderr, safe.stderr
    assert not list(here.rglob("ran")) and not (here / "her cache").exists()
    assert "More birds seem" in (here / "runs/green_1977/report.html").read_text(encoding="utf-8")

    hers = nestlib_process("run", GREEN, *light)
    assert hers.stderr.index("can run any code") < hers.stderr.index("Running green_1977")
    assert (here / "notebooks/ran").exists()
    assert "her template" not in (here / "runs/green_1977/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path", ["//somewhere/share/a.csv", "\\\\somewhere\\a.csv", "\\??\\UNC\\x\\a"]
)
def test_installed_refuses_a_network_path_wherever_it_stands(here, command, path):
    write(here / "bird.yaml", {"scenarios": {"column": {"daily_survival": {"records": [path]}}}})
    write(here / "within.yaml", {"analysis": "etterson_2011", "species": "bird.yaml"})
    write(here / "named.yaml", {"analysis": "etterson_2011", "species": path})
    for file in ("bird.yaml", "within.yaml", "named.yaml"):
        with pytest.raises(InputError, match="is a network path"):
            command("run", "--installed", file)


@posix_only
def test_results_are_made_in_a_folder_that_others_can_read(here):
    before = os.umask(0o022)
    with output.staged(here / "out") as work:
        assert [path.stat().st_mode & 0o777 for path in (work, work.parent)] == [0o755] * 2
    os.umask(before)


def test_each_failure_to_write_gets_its_own_remedy(here):
    assert "read-only. Work in" in remedy(PermissionError(errno.EACCES, "", str(here / "new")))
    assert "read-only. Work in" in remedy(OSError(errno.EROFS, "", str(here)))
    assert "has it open" in remedy(
        PermissionError(errno.EACCES, "", str(write(here / "a.csv", "")))
    )
    moving_away = PermissionError(errno.EACCES, "", str(here / "a.csv"), None, str(here / "old/0"))
    assert "has it open" in remedy(moving_away)
    assert "has room" in remedy(OSError(errno.ENOSPC, ""))
