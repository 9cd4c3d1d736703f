"""Check that the pins resolve from wheels alone on each machine that run.py accepts. Needs uv.

.venv/bin/python tools/pins.py [--renew]
"""

import importlib.util
import runpy
import subprocess
import sys
from pathlib import Path

if not importlib.util.find_spec("uv"):
    sys.exit("This needs uv. Install it with: .venv/bin/python -m pip install uv")

ROOT = Path(__file__).resolve().parent.parent
MACHINES = {  # uv's name for each, and Python's
    "x86_64-pc-windows-msvc": "win-amd64",
    "aarch64-pc-windows-msvc": "win-arm64",
    "x86_64-apple-darwin": "macosx-x86_64",
    "aarch64-apple-darwin": "macosx-arm64",
    "x86_64-manylinux_2_28": "linux-x86_64",
    "aarch64-manylinux_2_28": "linux-aarch64",
}
COMPILE = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"]

if "--renew" in sys.argv:  # Pins that still fit are kept. Delete the file for the newest.
    words = "pyproject.toml --extra test --universal --python-version 3.11 -o requirements.txt"
    subprocess.run([*COMPILE, *words.split()], cwd=ROOT, check=True)

lacks_wheels, surprises = runpy.run_path(str(ROOT / "run.py"))["lacks_wheels"], 0
for target, machine in MACHINES.items():
    for minor in range(11, 16):
        words = (
            f"pyproject.toml -c requirements.txt --python-platform {target} --python-version"
            f" 3.{minor}"
        )
        done = subprocess.run(
            [*COMPILE, *words.split(), "--only-binary", ":all:"],
            cwd=ROOT,
            capture_output=True,
            text=True,
        )
        refused = bool(lacks_wheels(machine, minor))
        print(
            f"{machine:15} 3.{minor}: {'no wheels' if done.returncode else 'resolves'}",
            ", and run.py says so" * refused,
            sep="",
        )
        if bool(done.returncode) != refused:
            surprises += 1
            print(done.stderr)
sys.exit(surprises)
