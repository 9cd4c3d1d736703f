import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from conftest import REDSTART, ROOT, nestlib_process, posix_only
from packaging.requirements import Requirement

import nestlib
from nestlib import InputError

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_pins_ranges_and_conda_are_in_step():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; .*)?", line) for line in lines)
    pins = [Requirement(line) for line in lines]
    for wanted in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
    ):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    python, _, *conda, local = yaml.safe_load(
        (ROOT / "environment.yml").read_text(encoding="utf-8")
    )["dependencies"]
    assert (python, conda, local) == (
        f"python{PROJECT['requires-python']}",
        PROJECT["dependencies"],
        {"pip": ["-e ."]},
    )
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"]
        == nestlib.__version__
    )


def test_run_py_explains_an_old_python(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 9, 1))
    with pytest.raises(SystemExit, match=r"3\.11 or newer, and this is Python 3\.9"):
        runpy.run_path(str(ROOT / "run.py"))


def test_run_py_starts_again_from_a_half_built_venv(tmp_path, monkeypatch):
    for name in ("run.py", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    run, steps = runpy.run_path(str(tmp_path / "run.py")), []
    litter = tmp_path / ".venv/half-built"
    litter.mkdir(parents=True)

    def call(command, **_):
        step = next((word for word in ("venv", "pip") if word in command), "probe")
        steps.append(step)
        (tmp_path / ".venv").mkdir(exist_ok=True)
        return int(steps == ["venv", "pip"])  # The network fails the first time.

    monkeypatch.setattr(subprocess, "call", call)
    with pytest.raises(SystemExit, match="run this again"):
        run["set_up"]("run")
    assert not litter.exists()
    for _ in range(2):
        run["set_up"]("run")
    assert steps == ["venv", "pip", "venv", "pip", "probe"]
    (tmp_path / "requirements.txt").write_text("changed", encoding="utf-8")
    assert run["installed"]() == []


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """An environment in which `nestlib` is the wheel's, with this one's dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site é")
    environment = os.environ | {"PYTHONPATH": str(folder / "site é")}
    where = subprocess.check_output(
        [sys.executable, "-P", "-c", "from nestlib.workbook.shipped import *; print(SHIPPED.name)"],
        env=environment,
        text=True,
    )
    assert where.strip() == "shipped"
    return environment


def test_the_wheel_works_in_an_empty_folder(from_wheel, here):
    for words in (
        ["reproduce", "green_1977"],
        ["new", "wood_thrush"],
        ["run", "wood_thrush.yaml", "--set", "draws=100"],
        ["init", "book"],
        ["exercises", "class"],
        ["survival", "book/params/records/made_up_nests.csv"],
    ):
        done = nestlib_process(*words, env=from_wheel)
        assert done.returncode == 0, done.stderr
    assert "Wood Thrush: a female raises" in (here / "runs/wood_thrush/report.html").read_text(
        encoding="utf-8"
    )
    assert (
        len(list(here.glob("book/notebooks/*.ipynb"))) == 8
        and len(list(here.glob("class/*.ipynb"))) == 8
    )


@posix_only
def test_kernels_are_cached_when_the_package_cannot_be_written_to(from_wheel, tmp_path):
    site = shutil.copytree(
        from_wheel["PYTHONPATH"], tmp_path / "site", ignore=shutil.ignore_patterns("__pycache__")
    )
    (
        site / "nestlib/fecundity/__pycache__"
    ).touch()  # A file in the way stops even an administrator.
    environment = from_wheel | {
        "PYTHONPATH": str(site),
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_DEBUG_CACHE": "1",
    }
    cold, warm = (nestlib_process("season", REDSTART, env=environment).stdout for _ in range(2))
    assert (
        "data saved" in cold
        and "data loaded" in warm
        and "data saved" not in warm
        and "5.544" in warm
    )


def test_new_and_init_replace_nothing(here, command):
    command("new", "<b>$x_1$ & co")
    (file,) = here.iterdir()
    assert nestlib.load_species(file).name == "<b>$x_1$ & co"
    for name, message in (("<b>$x_1$ & co", "exists already"), ("../elsewhere", "is a path")):
        with pytest.raises(InputError, match=message):
            command("new", name)
    command("init", "book")
    (here / "book/params/green_1977.yaml").write_bytes(b"mine")
    command("init", "book")
    assert (here / "book/params/green_1977.yaml").read_bytes() == b"mine"


LAYERS = "tables records survival fecundity population parameters plots workbook".split()


@pytest.mark.parametrize("folder", LAYERS[:-1])
def test_imports_follow_the_data(folder):
    later = "|".join([*LAYERS[LAYERS.index(folder) + 1 :], "classroom"])
    for path in (ROOT / "nestlib" / folder).rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        assert not re.search(rf"(from|import) nestlib(\.| import )({later})", source), path
