"""Time whole commands, each beside its floor in the same run, with kernels cached.

.venv/bin/python benchmarks/commands.py [--json] [KEY...]
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import yaml
from made_up import mallard_like, with_three_covariates
from studies import BIRD

ROOT = Path(__file__).resolve().parent.parent
MALLARD = ROOT.parent / "shared/field-data/mallard.txt"
SONGBIRD = ROOT / "params/species/made_up_songbird.yaml"
IMPORTS = "import numpy, pandas, numba"
ONE_PLOT = f"{IMPORTS}\nimport matplotlib.pyplot as plt\nplt.plot([1, 2]);"
NESTLIB = [sys.executable, "-P", "-m", "nestlib"]
# The floor gets the one BLAS thread that nestlib sets itself, and both may cache their bytecode.
ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
FLOORS = {
    "imports": [sys.executable, "-c", IMPORTS],
    "papermill": [sys.executable, "-m", "papermill", "floor.ipynb", "out.ipynb", "-k", "python3"],
    "additive": [*NESTLIB, "season", "additive.yaml"],
}
MODELS = {"additive": "x + y + Time", "two": "(x + y) * Time", "three": "(x + y + z) * Time"}
FIT = ["survival", "mallard.txt", "--model", "PpnGrass"]
COMMANDS = {  # Its words, its floor, and the most times that floor that it should take.
    "survival": ([*NESTLIB, *FIT], "imports", 2.5),
    "survival_without_fit_test": ([*NESTLIB, *FIT, "--bootstrap", "0"], "imports", None),
    "survival_in_r": (["Rscript", ROOT / "benchmarks/mallard.R"], "imports", None),
    "season": ([*NESTLIB, "season", SONGBIRD], "imports", 3.5),
    "season_two_interactions": ([*NESTLIB, "season", "two.yaml"], "additive", 3),
    "season_three_interactions": ([*NESTLIB, "season", "three.yaml"], "additive", 3),
    "run": ([*NESTLIB, "run", SONGBIRD], "papermill", 2.5),
    "reproduce": ([*NESTLIB, "reproduce"], "papermill", 4),
}


def seconds(words, folder):
    start = time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, capture_output=True, env=ENVIRONMENT)
    return time.perf_counter() - start


def measure(key, folder):
    """The medians of several turns about, after one that fills the caches."""
    words, floor, _ = COMMANDS[key]
    turns = [
        (seconds(words, folder), seconds(FLOORS[floor], folder))
        for _ in range(10 if floor == "imports" else 4)
    ]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]


with tempfile.TemporaryDirectory() as scratch:
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(ONE_PLOT)])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, Path(scratch, "floor.ipynb"))
    if MALLARD.exists():
        shutil.copy(MALLARD, scratch)
    else:
        print("The Mallard file is not here, so 565 made-up nests stand in.", file=sys.stderr)
        mallard_like(565, 1).to_csv(Path(scratch, "mallard.txt"), sep=" ", index=False)
    with_three_covariates(500, 1).to_csv(Path(scratch, "nests.csv"), index=False)
    for name, model in MODELS.items():
        fitted = {"daily_survival": {"records": "nests.csv", "model": model, "day_one": 1}}
        Path(scratch, f"{name}.yaml").write_text(yaml.safe_dump(BIRD | fitted), "utf-8")
    keys = [key for key in sys.argv[1:] if key != "--json"] or COMMANDS
    found = {key: measure(key, scratch) for key in keys if shutil.which(COMMANDS[key][0][0])}

if "--json" in sys.argv:
    print(json.dumps({key: {"ours": ours, "floor": floor} for key, (ours, floor) in found.items()}))
else:
    print(f"{'':26}{'seconds':>9}{'floor':>8}{'ratio':>8}{'target':>8}")
    for key, (ours, floor) in found.items():
        print(f"{key:26}{ours:9.2f}{floor:8.2f}{ours / floor:8.1f}{COMMANDS[key][2] or '':>8}")
