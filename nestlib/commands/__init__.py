"""The `nestlib` command. Each command imports what it needs, so that --help is instant."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

import click

import nestlib
from nestlib.commands import lab, new, run, season, survival, teaching
from nestlib.errors import InputError, RunFailed


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(nestlib.__version__, prog_name="nestlib")
def commands() -> None:
    """From nest records to daily survival, fecundity and population growth."""


for module in (lab, new, run, season, survival, teaching):
    for member in vars(module).values():
        if isinstance(member, click.Command):
            commands.add_command(member)


def main() -> None:
    if sys.getfilesystemencoding() == "ascii" and not sys.prefix.isascii():
        # In that locale, newer Pythons cannot load NumPy from a folder with an accent in its name.
        again = [sys.executable, "-X", "utf8", "-P", "-m", "nestlib", *sys.argv[1:]]
        os.execve(sys.executable, again, os.environ | {"PYTHONUTF8": "1"})
    # Our matrices are tiny, and idle BLAS threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries load a million lasting objects; searching them for garbage is wasted time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        commands.main(prog_name="nestlib", standalone_mode=False, windows_expand_args=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except InputError as error:
        _stop(str(error), 2)
    except click.Abort as error:
        place = f" in {error.__cause__}" if str(error.__cause__ or "") else ""
        _stop(f"Interrupted{place}. Earlier results are as they were.", 130)
    except RunFailed as error:
        _stop(f"{error}\nEarlier results are as they were.", 1)
    except OSError as error:
        _stop(f"{error}\n{remedy(error)}", 1)


def remedy(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Check that the disk has room."
    # Windows locks an open file, which may be either end of a move.
    held = any(Path(name).is_file() for name in (error.filename, error.filename2) if name)
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS) and not held:
        return "That folder is read-only. Work in one of your own, or choose one with --out."
    return "Check that the file is not read-only, and that no other program has it open."


def _stop(message: str, code: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(code)
