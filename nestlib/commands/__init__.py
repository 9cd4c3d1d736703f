"""The `nestlib` command. Each command imports what it needs, so that --help is instant."""

import atexit
import gc
import io
import os
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

import click

import nestlib
from nestlib.errors import InputError, RunFailed

PATH = click.Path(path_type=Path)


def _changes(
    context: click.Context, option: click.Parameter, settings: list[str]
) -> dict[str, Any]:
    from nestlib.parameters.file import FILE_KEYS, SPECIES_KEYS
    from nestlib.parameters.yaml_text import parse_yaml

    changes = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set egg_days=14.")
        if key in changes:
            raise InputError(f"--set {key}: repeated. Keep one.")
        last = key.rpartition(".")[2]
        if last in FILE_KEYS | SPECIES_KEYS and Path(text).is_file():
            changes[key] = str(Path(text).absolute())
        else:
            changes[key] = (
                text if last in ("name", "where") else parse_yaml(text, f"--set {key}")[0]
            )
    return changes


set_option = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", callback=_changes,
    help="Change a key for this run. Join nested keys with dots: incubation.days=12.",
)  # fmt: skip
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(nestlib.__version__, prog_name="nestlib")
def commands() -> None:
    """From nest records to daily survival, fecundity and population growth."""


@commands.command()
@click.argument("analyses", nargs=-1)
@click.option("--out", type=PATH, default="figures", show_default=True, help="Folder for results.")
def reproduce(analyses: list[str], out: Path) -> None:
    """Reproduce the four papers and score each published number."""
    from nestlib.workbook import runs

    if not runs.reproduce(analyses, out):
        sys.exit(1)


@commands.command()
@click.argument("params", nargs=-1, required=True, type=PATH)
@set_option
@click.option("--out", type=PATH, help="Folder for results.  [default: runs/<file name>]")
def run(params: list[Path], changes: dict[str, Any], out: Path | None) -> None:
    """Run a parameter file's notebook and write its report."""
    from nestlib.workbook import runs

    runs.run(params, changes, out)


def _pairs(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, str]:
    pairs = {}
    for key, equals, value in (text.partition("=") for text in texts):
        if not equals or key.strip() in pairs:
            raise InputError(f"--{option.name} {key}: write {option.metavar}, once for each.")
        pairs[key.strip()] = value.strip()
    return pairs


def _days(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    return _pairs(context, option, text.split(",")) if text and "=" in text else text


READING = [
    click.option(
        "--where", metavar="EXPRESSION", help="Use some nests, such as \"site == 'north'\"."
    ),
    click.option(
        "--sheet", multiple=True, metavar="NAME", help="A workbook's sheet. Repeat to pool."
    ),
    click.option("--header", metavar="ROW", help="The row that names the columns; 0 for none."),
    click.option(
        "--column",
        multiple=True,
        metavar="ROLE=NAME",
        callback=_pairs,
        help="Say which column is which.",
    ),
    click.option(
        "--failed", multiple=True, metavar="VALUE", help="A word or code that means failed."
    ),
    click.option("--survived", multiple=True, metavar="VALUE", help="One that means survived."),
    click.option(
        "--unknown", multiple=True, metavar="VALUE", help="One that means the fate is unknown."
    ),
    click.option(
        "--CHOOSE", "CHOOSE", multiple=True, hidden=True
    ),  # To explain it, if left unedited.
    click.option(
        "--dates", metavar="FORM", help="day-first or month-first, for 03/05/2021; or day-numbers."
    ),
    click.option(
        "--fledging", metavar="RULE", help="on-visit or between-visits: when a fledged nest ended."
    ),
    click.option("--skip-invalid", is_flag=True, help="Leave out faulty rows, and list them."),
    click.option(
        "--max-interval",
        metavar="DAYS",
        help="Longest believable gap between dates.  [default: 150]",
    ),
]


def reading_options(command: Any) -> Any:
    """The options that say how to read nest records."""
    for option in reversed(READING):
        command = option(command)
    return command


@commands.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "--model",
    multiple=True,
    metavar="FORMULA",
    help='Such as "NestAge + habitat + (1|site)". Repeat to compare.',
)
@click.option(
    "--days", metavar="N or STAGE=N,...", callback=_days, help="Days from first egg to fledging."
)
@click.option("--by", metavar="COLUMN", help="Give the rate in each group.")
@click.option(
    "--at", multiple=True, metavar="COLUMN=VALUE", callback=_pairs, help="Predict for such a nest."
)
@reading_options
@click.option("--daily", type=PATH, metavar="FILE", help="A table of covariates by date.")
@click.option(
    "--first-age", metavar="AGE", help="The records' nest age on the day of the first egg."
)
@click.option("--bootstrap", metavar="N", help="Samples for the goodness of fit.  [default: 499]")
@click.option("--seed", metavar="S", help="Their seed.  [default: 1]")
@click.option("--save", type=PATH, metavar="FILE", help="Write all this as a parameter file.")
@click.option("--save-faults", type=PATH, metavar="FILE", help="List every faulty row, as CSV.")
@json_option
def survival(
    files: list[Path], as_json: bool, save: Path | None, save_faults: Path | None, **options: Any
) -> None:
    """Estimate daily survival and nest success from nest records. Several files are pooled."""
    from nestlib.workbook.survival_command import show_survival

    given = {key: value for key, value in options.items() if value}
    show_survival(list(files), given, as_json, save, save_faults)


@commands.command()
@click.argument("params", type=PATH)
@set_option
@click.option("--simulate", "females", type=int, metavar="N", help="Simulate N females.")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), help="[default: the file's, or 1]")
@json_option
def season(params: Path, changes: dict[str, Any], **options: Any) -> None:
    """Solve a species' breeding season, without a notebook."""
    from nestlib.workbook.season_command import show_season

    show_season(params, changes, **options)


@commands.command()
@click.argument("name")
@click.option(
    "--from", "files", multiple=True, type=PATH, metavar="FILE",
    help="Measure what a table of nests can give. The other options say how to read it.",
)  # fmt: skip
@reading_options
def new(name: str, files: list[Path], **options: Any) -> None:
    """Write NAME.yaml, a commented species file to edit."""
    from nestlib.workbook import starters

    starters.new_species(name, files, **{key: value for key, value in options.items() if value})


@commands.command()
@click.argument("folder", metavar="DIR", type=PATH)
def init(folder: Path) -> None:
    """Copy the notebooks and parameter files into your own folder."""
    from nestlib.workbook import starters

    starters.copy_workbook(folder)


@commands.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--solutions", is_flag=True, help="Write the teacher's notebooks and the key.")
@click.option(
    "--student",
    "students",
    multiple=True,
    metavar="NAME",
    help="A name or a number. Repeat for each.",
)
@click.option("--roster", type=PATH, help="A text file with one student on each line.")
def exercises(folder: Path, **options: Any) -> None:
    """Write the classroom notebooks."""
    from nestlib.workbook.handouts import write_exercises

    write_exercises(folder, **options)


@commands.command(context_settings={"ignore_unknown_options": True})
@click.argument("jupyter_options", nargs=-1, type=click.UNPROCESSED)
def lab(jupyter_options: list[str]) -> None:
    """Open the workbook in JupyterLab."""
    from nestlib.workbook.lab import open_lab

    sys.exit(open_lab(jupyter_options))


def main() -> None:
    if sys.getfilesystemencoding() == "ascii" and not sys.prefix.isascii():
        # In that locale, newer Pythons cannot load NumPy from a folder with an accent in its name.
        again = [sys.executable, "-X", "utf8", "-P", "-m", "nestlib", *sys.argv[1:]]
        os.execve(sys.executable, again, os.environ | {"PYTHONUTF8": "1"})
    # Our matrices are tiny, and idle BLAS threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries load a million lasting objects; searching them for garbage is wasted time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        commands.main(prog_name="nestlib", standalone_mode=False)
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
        _stop(
            f"{error}\nCheck that the disk has room, and that no other program has the file open.",
            1,
        )


def _stop(message: str, code: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(code)
