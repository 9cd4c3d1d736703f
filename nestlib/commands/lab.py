"""The command `lab`."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from nestlib.commands.init import copy_workbook


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("jupyter_options", nargs=-1, type=click.UNPROCESSED)
def lab(jupyter_options: list[str]) -> None:
    """Open the workbook in JupyterLab."""
    here = Path.cwd()
    if not any(here.glob("*.ipynb")) and not any(here.glob("notebooks/*.ipynb")):
        copy_workbook(here)
    sys.exit(_serve(here, jupyter_options))


def _serve(root: Path, options: Sequence[str]) -> int:
    """Run JupyterLab on this computer only, with its token, and with our Python as the kernel."""
    from nestlib.workbook.runner import KERNEL

    with tempfile.TemporaryDirectory() as data:
        spec = Path(data, "kernels", "python3")
        spec.mkdir(parents=True)
        (spec / "kernel.json").write_text(json.dumps(KERNEL), encoding="utf-8")
        # Jupyter looks here before it looks at the user's own python3 kernel.
        search = os.pathsep.join(filter(None, [data, os.environ.get("JUPYTER_PATH")]))
        command = [sys.executable, "-P", "-m", "jupyterlab", "--ServerApp.ip=127.0.0.1"]
        command.append(f"--ServerApp.root_dir={root}")
        if (root / "notebooks" / "00_start.ipynb").exists():
            command.append("--LabApp.default_url=/lab/tree/notebooks/00_start.ipynb")
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--allow-root")
        server = subprocess.Popen([*command, *options], env={**os.environ, "JUPYTER_PATH": search})
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab hears Ctrl-C itself, and asks.
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        return server.wait()
