"""What `run` and `reproduce` share: running notebooks while the user watches."""

import importlib
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from nestlib.commands.terminal import console
from nestlib.parameters.file import ParameterFile
from nestlib.workbook import shipped
from nestlib.workbook.output import LAST, refuse_to_overwrite


def prepare(
    file: Path,
    changes: Mapping[str, Any],
    folder: Path,
    installed: bool = False,
    several: bool = False,
) -> Path:
    """Check a run's inputs and its folder, and return the notebook to run."""
    parameters = ParameterFile.read(file, changes, local_only=installed)
    parameters.check()
    if several:  # A lone run's notebook reads the files soon enough.
        from nestlib.analysis.loading import load_inputs  # Not at the top: numba is slow to load.

        load_inputs(parameters)
    notebook = shipped.notebook_for(parameters.analysis)
    refuse_to_overwrite(folder, [notebook.name, *LAST[:2]])
    if not notebook.is_relative_to(shipped.SHIPPED / "notebooks"):
        console(errors=True).print(
            f"Running this folder's own notebooks/{notebook.name}, which differs from nestlib's and"
            " can run any code. To use nestlib's, add --installed to the command run."
        )
    return notebook


def run_all(runs: Mapping[str, tuple[Any, ...]]) -> list[dict[str, Any]]:
    """Run each (notebook, parameter file, changes, folder), two at a time, until one fails."""
    # jsonschema would spend over a second on this optional grammar, which no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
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
            importlib.import_module("nestlib.workbook.report")
            waiting, told = set(futures), time.monotonic()
            while waiting:
                ended, waiting = wait(futures, timeout=0.2)
                for future in ended:
                    future.result()
                for task, job in zip(tasks, jobs, strict=True):
                    bar.update(task, completed=job.done)
                if not errors.is_terminal and time.monotonic() - told > 20:
                    told = time.monotonic()
                    done = sum(job.done for job in jobs) / len(jobs)
                    errors.print(f"{done:.0%} of the cells are done.")
        except KeyboardInterrupt:
            raise KeyboardInterrupt("; ".join(job.place for job in jobs if job.place)) from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in futures):
                for job in jobs:
                    job.stop()
                time.sleep(0.05)
    return [future.result() for future in futures]
