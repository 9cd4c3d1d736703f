"""The commands `run` and `reproduce`, which run notebooks."""

import contextlib
import math
import sys
from pathlib import Path

import click

from nestlib.commands.options import PATH, files_argument, set_option, typed_changes
from nestlib.commands.terminal import console, print_table
from nestlib.errors import InputError, suggest
from nestlib.workbook.shipped import SHIPPED


@click.command()
@files_argument("PARAMS...")
@set_option
@click.option("--out", type=PATH, help="Folder for results.  [default: runs/<file name>]")
@click.option(
    "--installed",
    is_flag=True,
    help="For someone else's file: use only nestlib's own notebooks, and refuse network paths.",
)
def run(files: list[Path], texts: dict[str, str], out: Path | None, installed: bool) -> None:
    """Run a parameter file's notebook and write its report."""
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(
            "Two of these files have one name, so would share a folder. Run them apart."
        )
    folders = [out if out and len(files) == 1 else (out or Path("runs")) / f.stem for f in files]
    here = Path.cwd()
    # Libraries take settings from the current folder too, so hers is left before they load.
    with contextlib.chdir(SHIPPED if installed else here):
        from nestlib.commands.running import prepare, run_all
        from nestlib.parameters.file import ParameterFile
        from nestlib.workbook.output import staged

        runs = []
        for file, folder in zip(files, folders, strict=True):
            keys = ParameterFile.read(here / file, local_only=installed).root
            changes = typed_changes(texts, keys, here)
            notebook = prepare(here / file, changes, here / folder, installed, len(files) > 1)
            runs.append((notebook, here / file, changes, folder))
        for notebook, file, changes, folder in runs:
            with staged(here / folder) as work:
                run_all({file.stem: (notebook, file, changes, work)})
            console().print(f"Open {folder / 'report.html'}")
            if (here / folder / "report.docx").exists():
                console().print(f"For Word, open {folder / 'report.docx'}")


@click.command()
@click.argument("analyses", nargs=-1)
@click.option("--out", type=PATH, default="figures", show_default=True, help="Folder for results.")
def reproduce(analyses: list[str], out: Path) -> None:
    """Reproduce the four papers and score each published number."""
    from nestlib.commands.running import prepare, run_all
    from nestlib.workbook import scorecard, shipped
    from nestlib.workbook.output import refuse_to_overwrite, staged
    from nestlib.workbook.prose import csv_bytes, number

    for name in analyses:
        if name not in scorecard.PAPERS:
            raise InputError(f"{name} is not one of the papers. {suggest(name, scorecard.PAPERS)}")
    files = {name: shipped.find(f"params/{name}.yaml") for name in analyses or scorecard.PAPERS}
    notebooks = {name: prepare(file, {}, out / name) for name, file in files.items()}
    refuse_to_overwrite(out, ["scorecard.csv"])
    with staged(out) as work:
        names = list(reversed(files))  # The longest first, so that both cores stay busy.
        results = run_all({name: (notebooks[name], files[name], {}, work / name) for name in names})
        scored = scorecard.score_runs(dict(zip(names, results, strict=True)))
        whole = scorecard.with_earlier_rows(scored, out / "scorecard.csv")
        (work / "scorecard.csv").write_bytes(csv_bytes(whole))

    def shown(value: float) -> str:
        return "missing" if math.isnan(value) else number(value)

    worded = scorecard.in_words(scored)
    for paper in files:
        rows = worded.loc[scorecard.claims(paper)["claim"]].itertuples()
        cells = [(r.what, shown(r.published), shown(r.computed), r.verdict) for r in rows]
        print_table([scorecard.PAPERS[paper], "Published", "Ours", "Verdict"], cells)
    counts = ", ".join(f"{n} {verdict}" for verdict, n in scored["verdict"].value_counts().items())
    say = console().print
    say(f"{len(scored)} claims: {counts}.")
    if (scored["note"] == scorecard.OTHER_INPUTS).any():
        say("A parameter file no longer holds its paper's inputs; the report says which key.")
    say(f"Every claim is in {out / 'scorecard.csv'}. Open {out / '<paper>' / 'report.html'}")
    if (scored["verdict"] == "failed").any():
        sys.exit(1)
