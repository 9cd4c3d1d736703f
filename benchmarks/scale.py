"""Time and memory at large sizes, on one and two threads, and at start-up. Linux and macOS.

.venv/bin/python benchmarks/scale.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from nestlib.analysis.loading import load_inputs

# A child's peak memory starts from its parent's, so the libraries are imported late.
PARAMS = Path(__file__).resolve().parent.parent / "params"
REDSTART = PARAMS / "species/black_redstart.yaml"
DONOVAN = """
import nestlib
for j in (1, 2, 3):
    model = nestlib.DonovanModel(rules="donovan2008", nest_success=0.4, young_per_success=2,
                                 max_broods=j, max_brood_size=3, max_attempts={}, method="{}")
    nestlib.bound_fecundity(model)
"""


def measure(name, *words, repeat=1, **environment):
    """Run a new Python, and show its best time and its peak memory."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *map(str, words)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - start)
        if status:
            sys.exit(f"{name} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{name:58}{min(times):8.2f} s{megabytes:8.0f} MB", flush=True)


def command(name, *words, **options):
    measure(name, "-m", "nestlib", *words, **options)


def write_records(folder):
    from made_up import mallard_like

    for nests in (100_000, 1_000_000):
        mallard_like(nests, 1).to_csv(f"{folder}/{nests}_nests_in_MARK's_columns.csv", index=False)
        mallard_like(nests, 1, True).to_csv(f"{folder}/{nests}_nests_as_visits.csv", index=False)


def threads():
    import speed  # isort: skip
    import numba

    for work in (speed.our_simulation, speed.our_figure_4):
        times = []
        for count in (1, 2):
            numba.set_num_threads(count)
            times.append(speed.seconds(work, 100))
        print(f"{work.__name__}: two threads are {times[0] / times[1]:.2f} times as fast as one")


def explorers():
    import speed

    from nestlib.forms import paper_explorers
    from nestlib.forms.species_explorer import SpeciesExplorer
    from nestlib.parameters.file import ParameterFile

    def inputs(paper):
        return load_inputs(ParameterFile.read(PARAMS / f"{paper}.yaml"))

    made = {
        "Mayfield": paper_explorers.explore_mayfield(inputs("mayfield_1961")),
        "Green": paper_explorers.explore_green(inputs("green_1977")),
        "Donovan": paper_explorers.explore_donovan(inputs("donovan_2008").models()[1]),
        "White": paper_explorers.explore_white(inputs("white_2023").yellowhammer),
    } | {path.stem: SpeciesExplorer(path) for path in sorted(PARAMS.glob("species/*.yaml"))}
    for name, explorer in made.items():
        slowest = max(
            speed.seconds(lambda e=explorer, k=key, v=value: e.render(**{k: v}), 2)
            for key, control in explorer.controls.items()
            for value in (*control.ends, control.value)
        )
        print(f"Slowest redraw, {name}: {1000 * slowest:.0f} ms", flush=True)


def main(folder):
    command("--help", "--help", repeat=5)
    command("season, cold", "season", REDSTART, NUMBA_CACHE_DIR=f"{folder}/cache")
    command("season", "season", REDSTART, repeat=5)
    command("season, with draws", "season", PARAMS / "species/yellowhammer.yaml", repeat=3)
    for females in (10**6, 10**9):
        command(f"{females:,} females", "season", REDSTART, "--simulate", females, repeat=2)
    measure("Donovan, K = 5 on the grid, three J", "-c", DONOVAN.format(5, "grid"), repeat=2)
    measure("Donovan, K = 10 by sampling, three J", "-c", DONOVAN.format(10, "sample"))
    subprocess.run([sys.executable, __file__, folder], check=True)
    for file in sorted(Path(folder).glob("*.csv"), reverse=True):
        command(file.stem, "survival", file, "--model", "NestAge + PpnGrass", repeat=2)
    command("reproduce, cold", "reproduce", "--out", folder, NUMBA_CACHE_DIR=f"{folder}/other")
    command("reproduce", "reproduce", "--out", folder, repeat=2)
    for file in sorted(PARAMS.glob("species/*.yaml")):
        command(f"report, {file.stem}", "run", file, "--out", f"{folder}/{file.stem}")
    threads()
    explorers()


if __name__ == "__main__":
    if sys.argv[1:]:
        write_records(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(scratch)
