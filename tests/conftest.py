import ast
import json
import os
import subprocess
import sys
from pathlib import Path

# As the command sets it. Idle BLAS threads would spin on the cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import pytest
import yaml
from hypothesis import settings

from nestlib.commands import commands

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
STUDIES = CASES / "studies"
FIELD_DATA = ROOT.parent / "shared" / "field-data"
REDSTART = ROOT / "params" / "species" / "black_redstart.yaml"
YELLOWHAMMER = ROOT / "params" / "species" / "yellowhammer.yaml"

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
needs_field_data = pytest.mark.skipif(
    not FIELD_DATA.is_dir(),
    reason=(
        "other people's data is not part of the project; it is looked for in ../shared/field-data"
    ),
)
posix_only = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals or limits")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.slow)


def nestlib_process(*words, **options):
    """The command as a user runs it."""
    command = [sys.executable, "-P", "-m", "nestlib", *map(str, words)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", timeout=600, **options
    )


@pytest.fixture
def command(capsys):
    """Run a command in this process, and return what it printed: parsed, if that is JSON."""

    def run(*words):
        commands.main(list(map(str, words)), standalone_mode=False)
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in words else printed

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder, with an awkward name."""
    folder = tmp_path / "mes données {1}"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


def write(path, content):
    text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
    path.write_text(text, encoding="utf-8")
    return path


def redstart_keys(**changes):
    keys = yaml.safe_load(REDSTART.read_text(encoding="utf-8"))
    del keys["observed"]
    return keys | changes


def run_cells(notebook, skip=("nbval-ignore-output",), **parameters):
    """Run a notebook's code in this process, which is much quicker than a kernel.

    The parameters are injected where papermill would put them.
    """
    variables, results = {}, []
    for cell in json.loads(notebook.read_bytes())["cells"]:
        tags = set(cell["metadata"].get("tags", []))
        if cell["cell_type"] == "code" and not tags & set(skip):
            tree = ast.parse("".join(cell["source"]))
            last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
            exec(compile(tree, notebook.name, "exec"), variables)
            results.append(
                last and eval(compile(ast.Expression(last.value), notebook.name, "eval"), variables)
            )
            variables |= parameters if "parameters" in tags else {}
    return variables, results
