"""Results reach their folder whole or not at all, and never over the user's own files.

A run works in a hidden folder. Each folder of results lists its files in `.nestlib-files`, and
only files listed there are ever replaced or removed. A listed file whose hash is not the recorded
one is moved to a folder such as `kept_1`. Releases 0.1 and 0.2 recorded no hashes.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from nestlib.errors import InputError, listed

MANIFEST, LOCK, WORK = ".nestlib-files", ".nestlib-lock", ".nestlib-work-"
# Git holds the manifests, PNG and CSV files of figures/, so those hashes go in the manifest. The
# other files differ in every run, so their hashes go in a file that git ignores.
HASHES, IN_GIT = ".nestlib-hashes.json", (".png", ".csv")
# These make a folder look finished, so they are the first to go and the last to come.
LAST = ("results.json", "report.html", "report.docx", "scorecard.csv")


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


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _manifest(folder: Path) -> list[str]:
    names = _text(folder / MANIFEST).splitlines()
    return [name for name in names if name == Path(name).name and (folder / name).is_file()]


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_manifest(folder: Path, names: list[str]) -> None:
    """Names and hashes have separate lines, so that earlier releases can still read the names."""
    hashes = {name: file_hash(folder / name) for name in names}
    lines = [*names, *(hashes.pop(name) for name in names if name.endswith(IN_GIT))]
    (folder / MANIFEST).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")
    (folder / HASHES).write_text(json.dumps(hashes, indent=1), encoding="utf-8")


def _to_keep(folder: Path, new: Path) -> dict[Path, Path]:
    """Where to move each earlier file that matches neither a recorded hash nor a new file."""
    known = "".join(_text(place / name) for place in (folder, new) for name in (MANIFEST, HASHES))
    free = next(path for n in itertools.count(1) if not (path := folder / f"kept_{n}").exists())
    changed = (name for name in _manifest(folder) if file_hash(folder / name) not in known)
    return {folder / name: free / name for name in changed}


def _publish(new: Path, folder: Path, old: Path) -> None:
    leaving: list[Path] = []
    arriving: list[tuple[Path, Path]] = []
    kept: dict[Path, Path] = {}
    for source in (new, *sorted(path for path in new.iterdir() if path.is_dir())):
        target = folder / source.relative_to(new)
        names = sorted(path.name for path in source.iterdir() if path.is_file())
        if not names:
            continue
        refuse_to_overwrite(target, names)
        _write_manifest(source, names)
        kept |= _to_keep(target, source)
        earlier = (target / name for name in (*_manifest(target), HASHES, MANIFEST))
        leaving += [path for path in earlier if path.exists()]
        arriving += [(source / name, target / name) for name in (MANIFEST, HASHES, *names)]
    old.mkdir()
    leaving.sort(key=lambda path: (path.name not in LAST, path.name == MANIFEST))
    arriving.sort(key=lambda move: move[1].name in LAST)
    moves = [(path, kept.get(path, old / str(i))) for i, path in enumerate(leaving)] + arriving
    with _uninterrupted(), contextlib.ExitStack() as undo:
        for source, target in moves:
            if not target.parent.exists():
                target.parent.mkdir()
                undo.callback(target.parent.rmdir)
            _move(source, target)
            undo.callback(target.replace, source)
        undo.pop_all()
    for place in dict.fromkeys(copy.parent for copy in kept.values()):
        files = listed(copy.name for copy in kept.values() if copy.parent == place)
        print(
            f"You may have changed {files} since the last run, so nestlib kept a copy in {place}."
            " Delete that folder if you do not need it.",
            file=sys.stderr,
        )


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError:
        if source.suffix != ".docx":
            raise
        # Windows does not move a file that is open.
        raise InputError(
            f"{source.name} cannot be replaced, probably because it is open in Word. "
            "Close it, and run again. Earlier results are as they were."
        ) from None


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
