"""The commands `run` and `reproduce`."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import pandas as pd
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from nestlib.errors import InputError, suggest
from nestlib.parameters.file import ParameterFile
from nestlib.workbook import scorecard, shipped
from nestlib.workbook.output import LAST, refuse_to_overwrite, staged
from nestlib.workbook.prose import csv_bytes
from nestlib.workbook.terminal import console, print_table


def run(files: Sequence[Path], changes: Mapping[str, Any], out: Path | None) -> None:
    """Run each file's notebook. Every file is checked before the first kernel starts."""
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(
            "Two of these files have one name, so would share a folder. Run them apart."
        )
    folders = [out if out and len(files) == 1 else (out or Path("runs")) / f.stem for f in files]
    notebooks = [
        _prepare(file, changes, folder) for file, folder in zip(files, folders, strict=True)
    ]
    for file, notebook, folder in zip(files, notebooks, folders, strict=True):
        with staged(folder) as work:
            _run_all({file.stem: (notebook, file, changes, work)})
        console().print(f"Open {folder / 'report.html'}")


def reproduce(analyses: Sequence[str], out: Path) -> bool:
    """Run the papers and write the scorecard. True if every claim held."""
    for name in analyses:
        if name not in scorecard.PAPERS:
            raise InputError(f"{name} is not one of the papers. {suggest(name, scorecard.PAPERS)}")
    files = {name: shipped.find(f"params/{name}.yaml") for name in analyses or scorecard.PAPERS}
    notebooks = {name: _prepare(file, {}, out / name) for name, file in files.items()}
    refuse_to_overwrite(out, ["scorecard.csv"])
    with staged(out) as work:
        results = _run_all({n: (notebooks[n], file, {}, work / n) for n, file in files.items()})
        fresh = pd.concat(
            scorecard.score(name, found["values"], found["provenance"].get("paper_inputs", False))
            for name, found in zip(files, results, strict=True)
        )
        (work / "scorecard.csv").write_bytes(
            csv_bytes(_with_earlier_rows(fresh, out / "scorecard.csv"))
        )
    _print_scorecard(fresh)
    console().print(
        f"Every claim is in {out / 'scorecard.csv'}. Open {out / '<paper>' / 'report.html'}"
    )
    return not (fresh["verdict"] == "failed").any()


def _prepare(file: Path, changes: Mapping[str, Any], folder: Path) -> Path:
    parameters = ParameterFile.read(file, changes)
    parameters.check()
    notebook = shipped.notebook_for(parameters.analysis)
    refuse_to_overwrite(folder, [notebook.name, *LAST[:2]])
    return notebook


def _with_earlier_rows(fresh: pd.DataFrame, earlier: Path) -> pd.DataFrame:
    """Papers that were not run keep their rows, as they keep their folders."""
    with contextlib.suppress(OSError, ValueError):
        fresh = pd.concat([fresh, pd.read_csv(earlier, usecols=scorecard.COLUMNS)])
    return scorecard.claims()[["claim"]].merge(fresh.drop_duplicates("claim"))


def _print_scorecard(table: pd.DataFrame) -> None:
    def shown(number: float) -> str:
        return "missing" if pd.isna(number) else f"{number:.5g}"

    rows = [(r.claim, shown(r.published), shown(r.computed), r.verdict) for r in table.itertuples()]
    print_table(["Claim", "Published", "Ours", "Verdict"], rows)
    counts = table["verdict"].value_counts()
    console().print(
        f"{len(table)} claims: " + ", ".join(f"{n} {v}" for v, n in counts.items()) + "."
    )
    if (table["note"] == scorecard.OTHER_INPUTS).any():
        console().print(
            "A parameter file no longer holds its paper's inputs; the report says which key."
        )


def _run_all(runs: Mapping[str, tuple[Any, ...]]) -> list[dict[str, Any]]:
    """Run each (notebook, parameter file, changes, folder), two at a time, until one fails."""
    # Here, so that a mistake in the inputs is reported without waiting for papermill to load.
    from nestlib.workbook.runner import Job, run_notebook

    jobs = [Job(notebook) for notebook, *_ in runs.values()]
    errors = console(errors=True)
    columns = TextColumn("{task.description:<16}", markup=False), BarColumn(), TimeElapsedColumn()

    def start(name: str, job: Job) -> dict[str, Any]:
        if not errors.is_terminal:
            errors.print(f"Running {name} ...")
        return run_notebook(job, *runs[name][1:])

    with (
        ThreadPoolExecutor(2) as pool,
        Progress(*columns, console=errors, disable=not errors.is_terminal) as bar,
    ):
        futures = [pool.submit(start, *pair) for pair in zip(runs, jobs, strict=True)]
        tasks = [bar.add_task(name, total=1) for name in runs]
        try:
            waiting, told = set(futures), time.monotonic()
            while waiting:
                ended, waiting = wait(futures, timeout=0.2)
                for future in ended:
                    future.result()
                for task, job in zip(tasks, jobs, strict=True):
                    bar.update(task, completed=job.done)
                if not errors.is_terminal and time.monotonic() - told > 20:
                    told = time.monotonic()
                    errors.print(
                        f"{sum(job.done for job in jobs) / len(jobs):.0%} of the cells are done."
                    )
        except KeyboardInterrupt:
            raise KeyboardInterrupt("; ".join(job.place for job in jobs if job.place)) from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in futures):
                for job in jobs:
                    job.stop()
                time.sleep(0.05)
    return [future.result() for future in futures]
