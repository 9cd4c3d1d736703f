"""The commands `lab` and `init`, which give a user her own copy of the workbook."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

import click

from nestlib import limits
from nestlib.commands.options import PATH
from nestlib.commands.terminal import console
from nestlib.errors import InputError, listed
from nestlib.workbook import shipped

FIRST_AID = "--ext=nestlib.classroom.first_aid"
UPLOAD = 2 * limits.RECORD_FILE_BYTES


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("jupyter_options", nargs=-1, type=click.UNPROCESSED)
def lab(jupyter_options: list[str]) -> None:
    """Open the workbook in JupyterLab."""
    here = Path.cwd()
    if not any(here.glob("*.ipynb")) and not any(here.glob("notebooks/*.ipynb")):
        copy_workbook(here)
    sys.exit(_serve(here, _first_page(here), jupyter_options))


def _first_page(here: Path) -> Path:
    """The start page of the one set of exercises that she was handed, or else that of the book."""
    from nestlib.classroom.handouts import SIGNPOST, START_PAGE, handouts, signpost
    from nestlib.parameters.saving import write_new

    book, own = here / "notebooks/00_start.ipynb", here / "exercises"
    pages = [page for depth in ("", "*/", "*/*/") for page in here.glob(depth + START_PAGE)]
    handed = [page for page in pages if page.parent != own or not book.exists()]
    start = own / START_PAGE  # The book links to this.
    with contextlib.suppress(OSError, InputError):
        if start.exists() and SIGNPOST.encode() in start.read_bytes():
            start.unlink()  # Her teacher's folders may have changed.
        if book.exists() and not start.exists():
            if handed:
                write_new(signpost(own, handed))
            else:
                write_new(handouts(own, solutions=False, students=(), roster=None))
    return handed[0] if len(handed) == 1 else book


def _serve(root: Path, page: Path, options: Sequence[str]) -> int:
    """Run JupyterLab on this computer only, with its token, and with our Python as the kernel."""
    from nestlib.forms.upload import LARGE_UPLOADS
    from nestlib.workbook.runner import KERNEL

    with tempfile.TemporaryDirectory() as data:
        spec = Path(data, "kernels", "python3")
        spec.mkdir(parents=True)
        kernel = KERNEL | {"argv": [*KERNEL["argv"], FIRST_AID]}
        (spec / "kernel.json").write_text(json.dumps(kernel), encoding="utf-8")
        # Jupyter looks here before it looks at the user's own python3 kernel.
        search = os.pathsep.join(filter(None, [data, os.environ.get("JUPYTER_PATH")]))
        command = [sys.executable, "-P", "-m", "jupyterlab", "--ServerApp.ip=127.0.0.1"]
        command.append(f"--ServerApp.root_dir={root}")
        # A file that is uploaded in a form comes as one message, and the usual limit is 10 MB.
        command.append(f"--ServerApp.tornado_settings={{'websocket_max_message_size': {UPLOAD}}}")
        command.append("--FileContentsManager.pre_save_hook=nestlib.forms.saving.still")
        if page.exists():
            address = quote(page.relative_to(root).as_posix())
            command.append(f"--LabApp.default_url=/lab/tree/{address}")
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--allow-root")
        environment = {**os.environ, "JUPYTER_PATH": search, LARGE_UPLOADS: "1"}
        server = subprocess.Popen([*command, *options], env=environment)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab hears Ctrl-C itself, and asks.
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        return server.wait()


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def init(folder: Path) -> None:
    """Copy the notebooks and parameter files into your own folder."""
    copy_workbook(folder)


def copy_workbook(folder: Path) -> None:
    sources = shipped.files_under("notebooks", "params")
    files = {folder / name: path.read_bytes() for name, path in sources.items()}
    write_and_tell(folder, files)


def write_and_tell(folder: Path, files: Mapping[Path, bytes]) -> None:
    from nestlib.parameters.saving import write_new

    kept = write_new(files)
    console().print(f"Wrote {len(files) - len(kept)} files to {folder}.")
    if kept:
        console().print(f"Left as they were: {listed(path.relative_to(folder) for path in kept)}.")
