"""Run a fit, a season and a notebook on the lowest version of each dependency that we allow."""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
lowest = [re.sub(r">=([\d.]+).*", r"==\1", wanted) for wanted in project["dependencies"]]

with tempfile.TemporaryDirectory() as folder:
    venv.create(folder, with_pip=True)
    python = Path(folder, "Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    def run(*words: object, says: str = "") -> None:
        done = subprocess.run(
            [python, "-m", *map(str, words)], cwd=folder, capture_output=True, text=True
        )
        if done.returncode or says not in done.stdout:
            sys.exit(f"On the lowest versions, {words} failed.\n{done.stdout}\n{done.stderr}")

    run("pip", "install", "--no-compile", "--prefer-binary", *lowest, ROOT)
    records, params = ROOT / "params/records/made_up_nests.csv", ROOT / "params"
    run("nestlib", "survival", records, "--model", "Time + habitat", says="580.26")
    run("nestlib", "survival", ROOT / "tests/cases/visits_merged.ods", says="nests with")
    run("nestlib", "season", params / "species/yellowhammer.yaml", says="0.864")
    run("nestlib", "reproduce", "mayfield_1961", says="13 reproduced")
    run("nestlib", "run", params / "species/made_up_songbird.yaml", "--set", "draws=100")
print("The lowest versions work.")
