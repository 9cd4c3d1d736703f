"""Set up nestlib in .venv if need be, then run it. Needs only Python 3.11 or newer.

python run.py           reproduce the four papers
python run.py test      run the tests
python run.py lab       any other words go to nestlib; try --help
"""

from __future__ import print_function

import sys

if sys.version_info < (3, 11):
    sys.exit(
        "nestlib needs Python 3.11 or newer, and this is Python {}.{}.\n"
        "Install a newer one from python.org, then run this again with it "
        "(on Windows: py -3 run.py).".format(*sys.version_info[:2])
    )

import hashlib
import os
import shutil
import signal
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "requirements.txt"
STAMP = VENV / "nestlib-ready"
# Finds the packages without importing them, so that a damaged .venv is noticed in a moment.
PROBE = (
    "import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, "
    "'nestlib numba numpy scipy pandas matplotlib pydantic click papermill ipykernel'.split())))"
)


def fingerprint():
    # type: () -> str
    wanted = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    return hashlib.sha256(wanted).hexdigest()


def installed():
    # type: () -> list[str]
    """What the last finished set-up installed, or nothing if .venv is stale or broken."""
    try:
        stamp = STAMP.read_text(encoding="ascii").split()
        works = subprocess.call([PYTHON, "-I", "-c", PROBE], stderr=subprocess.DEVNULL) == 0
    except (OSError, ValueError):
        return []
    return stamp[1:] if works and stamp[:1] == [fingerprint()] else []


def set_up(part):
    # type: (str) -> None
    have = installed()
    if part in have:
        return
    print("Setting up .venv. This takes a few minutes, once.", file=sys.stderr, flush=True)
    if not have:
        shutil.rmtree(VENV, ignore_errors=True)
        base = getattr(sys, "_base_executable", sys.executable)
        if subprocess.call([base, "-m", "venv", VENV]):
            sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv first.")
    STAMP.unlink(missing_ok=True)
    project = ".[test]" if part == "test" else "."
    pip = ["-X", "utf8", "-m", "pip", "install", "--disable-pip-version-check", "--prefer-binary"]
    install = [str(PYTHON)] + pip + ["-c", PINS.name, "-e", project]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "The set-up stopped; pip says why above. Check the network and run this again.\n"
            "On Windows, a long path can also stop it: move this folder nearer the top of the disk."
        )
    # Python reads .pth files in the locale's encoding, which garbles a folder name with accents.
    for link in VENV.glob("**/site-packages/*nestlib*.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent) + "\n", encoding="ascii")
    STAMP.write_text(" ".join([fingerprint(), "run", part]), encoding="ascii")


def main(words):
    # type: (list[str]) -> int
    testing = words[:1] == ["test"]
    set_up("test" if testing else "run")
    if testing:
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest"] + words[1:]
    else:
        command = [str(PYTHON), "-P", "-m", "nestlib"] + (words or ["reproduce"])
    # So that a command which nestlib suggests can be pasted as it stands.
    launcher = "py" if os.name == "nt" and shutil.which("py") else Path(sys.executable).stem
    script = '"{}"'.format(sys.argv[0]) if " " in sys.argv[0] else sys.argv[0]
    if not testing:
        os.environ["NESTLIB_PROGRAM"] = "{} {}".format(launcher, script)
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches nestlib too; let it tidy up.
    return child.wait()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Stopped. Run this again to finish the set-up.")
