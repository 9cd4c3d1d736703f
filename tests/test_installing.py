import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from conftest import REDSTART, ROOT, nestlib_process, posix_only
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import nestlib
from nestlib import InputError
from nestlib.commands import commands, main
from nestlib.parameters.saving import file_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
pytestmark = pytest.mark.slow


def test_pins_ranges_and_conda_are_in_step():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; .*)?", line) for line in lines)
    pins = [Requirement(line) for line in lines]
    for wanted in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
    ):
        name = canonicalize_name(wanted.name)
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == name]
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


def test_every_package_that_nestlib_imports_is_declared():
    modules = set()
    for path in (ROOT / "nestlib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    packages = packages_distributions()
    outside = modules - sys.stdlib_module_names - {"nestlib"}
    imported = {canonicalize_name(packages.get(module, [module])[0]) for module in outside}
    declared = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    assert "numpy" in imported and imported - declared == set()


@pytest.mark.parametrize("accepted", [True, False])
def test_a_kernel_compiles_with_or_without_numbas_private_option(monkeypatch, accepted):
    from numba.core.cpu import CPUTargetOptions

    from nestlib.compiled import kernel

    if not accepted:
        for kind in CPUTargetOptions.__mro__:
            if "_nrt" in vars(kind):
                monkeypatch.delattr(kind, "_nrt")
    double = kernel(makes_arrays=False)(eval("lambda x: 2 * x"))  # With no file, it has no cache.
    assert double(2) == 4
    assert ("_nrt" in double.targetoptions) == hasattr(CPUTargetOptions, "_nrt")


def test_run_py_explains_an_old_python(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 9, 1))
    with pytest.raises(SystemExit, match=r"3\.11 or newer, and this is Python 3\.9"):
        runpy.run_path(str(ROOT / "run.py"))


def test_run_py_starts_again_from_a_half_built_venv(tmp_path, monkeypatch, capsys):
    for name in ("run.py", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    run, steps = runpy.run_path(str(tmp_path / "run.py")), []
    litter = tmp_path / ".venv/half-built"
    litter.mkdir(parents=True)

    def call(command, **_):
        steps.extend(word for word in ("venv", "-I") if word in command)
        (tmp_path / ".venv").mkdir(exist_ok=True)
        return 0

    def pip(command, **_):
        steps.append("pip")
        fails = steps == ["venv", "pip"]  # The network fails the first time.
        said = [b"Collecting something\n"] * 130 + [b"NewConnectionError\n"] * fails
        return SimpleNamespace(stdout=said, wait=lambda: int(fails))

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(subprocess, "Popen", pip)
    with pytest.raises(SystemExit, match=r"Check the network.+\n.+setup\.log"):
        run["set_up"]("run")
    assert len(capsys.readouterr().err.splitlines()) == 4
    assert len(run["LOG"].read_bytes().splitlines()) == 131
    assert not litter.exists()
    for _ in range(2):
        run["set_up"]("run")
    assert steps == ["venv", "pip", "venv", "pip", "-I"]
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
    assert "Wood Thrush: on these inputs" in (here / "runs/wood_thrush/report.html").read_text(
        encoding="utf-8"
    )
    assert (
        len(list(here.glob("book/notebooks/*.ipynb"))) == 9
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


def test_run_py_says_which_python_to_use_and_does_not_blame_the_network():
    run = runpy.run_path(str(ROOT / "run.py"))
    assert "python3.13 run.py" in run["lacks_wheels"]("macosx-x86_64", 14)
    assert "py -3.13 run.py" in run["lacks_wheels"]("win-arm64", 11)
    assert not run["lacks_wheels"]("macosx-x86_64", 13) and not run["lacks_wheels"]("win-amd64", 11)
    cause = run["why_it_failed"]("ERROR: No matching distribution found for numba")
    assert "Python 3.13" in cause and "network" not in cause


def test_the_wheel_has_its_types(from_wheel):
    package = Path(from_wheel["PYTHONPATH"], "nestlib")
    assert (package / "py.typed").exists() and (package / "__init__.pyi").exists()


@pytest.mark.parametrize("name", ["Con. Smith", "nul", "COM1.txt", "aux .x"])
def test_no_name_is_one_that_windows_reserves(name):
    assert file_name(name).partition(".")[0].strip().lower() not in ("con", "nul", "com1", "aux")
    assert file_name("Connor") == "Connor"


def test_a_tilde_is_expanded_in_a_path_and_not_in_a_formula(here, monkeypatch, capsys):
    shutil.copy(ROOT / "params/records/made_up_nests.csv", here)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(here))
    started = []
    monkeypatch.setattr(commands, "main", lambda **options: started.append(options))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    main()
    assert started[0]["windows_expand_args"] is False
    done = nestlib_process("survival", "~/made_up_*.csv", "--model", "~Time", "--bootstrap", "0")
    assert done.returncode == 0 and "the model, ~Time" in done.stdout, done.stderr


def test_a_suggested_command_begins_as_hers_did(here, monkeypatch):
    monkeypatch.delenv("NESTLIB_PROGRAM", raising=False)
    (here / "nests.csv").write_text("found,end,fate\n1,9,gone\n2,20,fledged\n3,8,failed\n")
    asked = nestlib_process("survival", "nests.csv").stderr
    assert " -m nestlib survival nests.csv" in asked
