"""Results reach their folder whole or not at all, and never over the user's own files.

A run works in a hidden folder. Each folder of results lists its files in `.nestlib-files`, and
only files listed there are ever replaced or removed.
"""

import contextlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from nestlib.errors import InputError, listed
from nestlib.workbook.shipped import fingerprint

MANIFEST, LOCK, WORK = ".nestlib-files", ".nestlib-lock", ".nestlib-work-"
# These make a folder look finished, so they are the first to go and the last to come.
LAST = ("results.json", "report.html", "scorecard.csv")


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder whose contents move into `folder` if the block ends without an error."""
    folder = folder.absolute()
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is a file, not a folder. Choose another with --out.") from None
    try:
        with _locked(folder):
            for litter in folder.glob(f"{WORK}*"):  # from a run that was killed
                shutil.rmtree(litter, ignore_errors=True)
            # Not a TemporaryDirectory: on Windows only their owner could read its files.
            work = folder / f"{WORK}{os.getpid()}"
            new = work / "new"
            new.mkdir(parents=True)
            try:
                yield new
                with contextlib.ExitStack() as locks:  # Another run may be aimed at a subfolder.
                    for inner in (folder / path.name for path in new.iterdir()):
                        if inner.is_dir():
                            locks.enter_context(_locked(inner))
                    _publish(new, folder, work / "old")
            finally:
                shutil.rmtree(work, ignore_errors=True)
    finally:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder with --out."
        ) from None
    with lock:
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows refuses, and removes it on release.
                (folder / LOCK).unlink()


def refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    """Stop if any of these names is taken by a file that no run of ours wrote."""
    ours = _manifest(folder)
    if taken := [name for name in names if (folder / name).exists() and name not in ours]:
        raise InputError(
            f"{folder} already holds {listed(taken)}, which nestlib did not write. "
            "Move that, or choose another folder with --out."
        )


def _manifest(folder: Path) -> list[str]:
    try:
        names = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
    return [name for name in names if name == Path(name).name and (folder / name).is_file()]


def _publish(new: Path, folder: Path, old: Path) -> None:
    leaving: list[Path] = []
    arriving: list[tuple[Path, Path]] = []
    for source in (new, *sorted(path for path in new.iterdir() if path.is_dir())):
        target = folder / source.relative_to(new)
        names = sorted(path.name for path in source.iterdir() if path.is_file())
        if not names:
            continue
        refuse_to_overwrite(target, names)
        _keep_edited_notebook(target)
        listing = "".join(f"{name}\n" for name in names)
        (source / MANIFEST).write_text(listing, encoding="utf-8", newline="")
        earlier = (target / name for name in (*_manifest(target), MANIFEST))
        leaving += [path for path in earlier if path.exists()]
        arriving += [(source / name, target / name) for name in (MANIFEST, *names)]
    old.mkdir()
    leaving.sort(key=lambda path: (path.name not in LAST, path.name == MANIFEST))
    arriving.sort(key=lambda move: move[1].name in LAST)
    moves = [(path, old / str(i)) for i, path in enumerate(leaving)] + arriving
    with _uninterrupted(), contextlib.ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


def _keep_edited_notebook(folder: Path) -> None:
    for path in (folder / name for name in _manifest(folder) if name.endswith(".ipynb")):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            notebook = json.loads(path.read_bytes())
            if (digest := fingerprint(notebook)) != notebook["metadata"]["nestlib"]["fingerprint"]:
                shutil.copyfile(path, path.with_stem(f"{path.stem}_edited_{digest[:6]}"))


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
