"""What a notebook uses to get its inputs, and to show and save its results."""

import base64
import hashlib
import html
import io
import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

import nestlib
from nestlib.errors import InputError
from nestlib.parameters.file import ParameterFile
from nestlib.plots.style import styled
from nestlib.workbook import scorecard
from nestlib.workbook.prose import bullets, csv_bytes, html_table, join, literal, say

RESULTS_FORMAT = 1
ROWS_SHOWN = 25
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib", "formulaic", "papermill")


class Book:
    """One run of one notebook. With no `output_folder`, as in JupyterLab, nothing is saved."""

    def __init__(
        self,
        analysis: str,
        parameter_file: str,
        changes: Mapping[str, Any] | None = None,
        output_folder: str | None = None,
    ) -> None:
        self.file = ParameterFile.read(parameter_file, changes)
        if self.file.analysis != analysis:
            raise InputError(
                f"{self.file.path.name} is for the analysis {self.file.analysis}, and this "
                f"notebook is {analysis}. Change parameter_file, or open the other notebook."
            )
        self.inputs = self.file.check()
        self.folder = Path(output_folder) if output_folder else None
        self.values: dict[str, float | None] = {}
        self.departures = (
            scorecard.departures(analysis, self.inputs) if analysis in scorecard.PAPERS else []
        )

    def record(self, prefix: str, values: Mapping[Any, Any] | pd.Series) -> None:
        """Put numbers into results.json, each under `prefix.name`."""
        for name, value in values.items():
            known = value is not None and math.isfinite(value)
            self.values[f"{prefix}.{name}"] = float(value) if known else None

    def table(
        self, name: str, table: pd.DataFrame, digits: int = 3, most: int | None = None
    ) -> None:
        """Show a table, or at `most` so many rows of it, and save it all as CSV."""
        display({"text/html": html_table(table.iloc[:most], digits)}, raw=True)
        if most is not None and len(table) > most:
            say(f"All {len(table):,} rows are in {literal(name)}.csv, beside a report.")
        if self.folder:
            (self.folder / f"{name}.csv").write_bytes(csv_bytes(table))

    def figure(self, name: str, axes: Any, numbers: pd.DataFrame, caption: str) -> None:
        """Show a figure with its caption and numbers, and save it as PNG, PDF and CSV.

        nbval cannot see a picture change, so the numbers go into the notebook too.
        """
        figure = np.ravel(axes)[0].figure
        picture = io.BytesIO()
        with styled():
            figure.savefig(picture, format="png", dpi=130)
            figure.set_layout_engine("none")  # Laid out once, for all three copies.
            if self.folder:
                figure.savefig(self.folder / f"{name}.png", dpi=300, metadata={"Software": None})
                figure.savefig(self.folder / f"{name}.pdf", metadata={"CreationDate": None})
                (self.folder / f"{name}.csv").write_bytes(csv_bytes(numbers.round(10)))
        plt.close(figure)
        display(
            {"image/png": base64.b64encode(picture.getvalue()).decode(), "text/plain": caption},
            metadata={"image/png": {"alt": caption, "width": round(100 * figure.get_figwidth())}},
            raw=True,
        )
        display({"text/html": _caption(name, numbers, caption)}, raw=True)

    def verdict(self) -> str:
        """A sentence on whether this run reproduces its paper."""
        if self.departures:
            return (
                f"These inputs are not the paper's ({literal(join(self.departures[:6]))} changed), "
                "so this run makes no claim about its published numbers."
            )
        verdicts = self._score()["verdict"]
        meanings = {
            "reproduced": "reproduced",
            "calibrated": "matched only with calibrated inputs",
            "differs": "not reproduced",
            "failed": "**outside the expected tolerance**",
        }
        counts = [f"{n} {text}" for v, text in meanings.items() if (n := (verdicts == v).sum())]
        return f"Of the {len(verdicts)} published numbers checked: {join(counts)}."

    def compare(self) -> None:
        """Show the paper's numbers beside ours, if the inputs are the paper's."""
        say(self.verdict())
        if not self.departures:
            shown = self._score().drop(columns="source")
            for column in ("published", "computed", "tolerance"):
                shown[column] = shown[column].map("{:.5g}".format, na_action="ignore")
            shown["claim"] = shown["claim"].str.partition(".")[2]
            display({"text/html": html_table(shown.drop(columns="note"))}, raw=True)
            noted = shown[shown["note"] != ""].groupby("note", sort=False)["claim"]
            bullets(f"{join(claims)}: {note}" for note, claims in noted)

    def close(self) -> None:
        """Write results.json."""
        if not self.folder:
            return
        provenance = {
            "versions": (
                {"nestlib": nestlib.__version__, "python": platform.python_version()}
                | {name: version(name) for name in LIBRARIES}
            ),
            "seed": self.inputs.seed,
            "files": {self.file.relative(path): _sha256(path) for path in self.file.files()},
        }
        if self.file.analysis in scorecard.PAPERS:
            provenance["paper_inputs"] = not self.departures
        results = {
            "format": RESULTS_FORMAT,
            "values": self.values,
            "parameters": self.file.plain(),
            "provenance": provenance,
        }
        (self.folder / "results.json").write_text(json.dumps(results, indent=1), encoding="utf-8")

    def _score(self) -> pd.DataFrame:
        return scorecard.score(self.file.analysis, self.values, paper_inputs=True)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _caption(name: str, numbers: pd.DataFrame, caption: str) -> str:
    """The caption, then the numbers folded away. A long table is thinned, and summed in full."""
    every = math.ceil(len(numbers) / ROWS_SHOWN) or 1
    body = html_table(numbers.iloc[::every], 4)
    if every > 1:
        sums = numbers.select_dtypes("number").sum()
        totals = "; ".join(f"{literal(column)} {total:z.5g}" for column, total in sums.items())
        body = (
            f"<p>One row in {every} of {len(numbers):,}. Checksums of all rows: {totals}.</p>{body}"
        )
    return (
        f'<p class="caption">{literal(caption)}</p><details><summary>Numbers behind this figure'
        f" ({html.escape(name)}.csv)</summary>{body}</details>"
    )
