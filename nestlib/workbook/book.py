"""What a notebook uses to get its inputs, and to show and save its results."""

import base64
import html
import io
import json
import math
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

import nestlib
from nestlib.analysis.loading import load_inputs
from nestlib.analysis.result import Italic, Strong
from nestlib.errors import InputError, join, listed
from nestlib.notices import MOST_IN_SUMMARY, Notice, in_brief
from nestlib.papers.donovan_2008 import as_run
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.labels import in_words
from nestlib.plots.style import missing_letters, styled
from nestlib.sections.columns import IN_FIGURES, for_readers, headed
from nestlib.workbook import scorecard
from nestlib.workbook.output import file_hash
from nestlib.workbook.prose import bullets, csv_bytes, html_table, literal, number, say, show_html

RESULTS_FORMAT = 1
ROWS_SHOWN = 25
MARKDOWN: dict[type, str] = {Strong: "**{}**", Italic: "*{}*"}
NO_LETTERS = (
    "Warning: the figures' font lacks some letters of your labels, and draws them as boxes. The"
    " tables have them right. For the figures, give names in Latin, Greek or Cyrillic letters."
)
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib", "formulaic", "papermill")


class Book:
    """One run of one notebook. With no `output_folder`, as in JupyterLab, nothing is saved.

    It is the `sections.Page` of notebooks and reports.
    """

    plain = False

    def __init__(
        self,
        analysis: str,
        parameter_file: str | Path | ParameterFile,
        changes: Mapping[str, Any] | None = None,
        output_folder: str | None = None,
    ) -> None:
        self.file = ParameterFile.read(parameter_file, changes)
        if self.file.analysis != analysis:
            raise InputError(
                f"{self.file.path.name} is for the analysis {self.file.analysis}, and this "
                f"notebook is {analysis}. Change parameter_file, or open the other notebook."
            )
        self.inputs = load_inputs(self.file)
        self.folder = Path(output_folder) if output_folder else None
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
        self.values: dict[str, float | None] = {}
        self.is_paper = analysis in scorecard.PAPERS
        self.departures = scorecard.departures(analysis, self.inputs) if self.is_paper else []
        self.findings: dict[str, str] = {}  # Sentences for the report's opening, by their subject.
        self._told_of_font = False
        if analysis == "donovan_2008":  # Here, because copies from release 0.1 do not count them.
            for j, model in self.inputs.models().items():
                if as_run.can_be_repeated(model):
                    self.record(f"donovan.j{j}", {"trials": as_run.trials_in_any_bin(model)})

    def say(self, *sentences: str) -> None:
        """Show plain sentences as a paragraph."""
        say(*(MARKDOWN.get(type(text), "{}").format(literal(text)) for text in sentences if text))

    def warn(self, warnings: Sequence[Notice]) -> None:
        lines = in_brief(warnings)
        shown = min(len(warnings), MOST_IN_SUMMARY)
        self.bullets(lines[:shown])
        self.say(*map(Italic, lines[shown:]))  # Where the rest are is not itself a warning.

    def advise(self, warnings: Sequence[Notice]) -> None:
        if warnings:
            say("**Checks**")  # Only in the notebook, since a report has its own headings.
            self.bullets(warnings)

    def bullets(self, lines: Iterable[str]) -> None:
        bullets(lines)

    absent = say

    def record(self, prefix: str, values: Mapping[Any, Any] | pd.Series | pd.DataFrame) -> None:
        """Put numbers into results.json, each under `prefix.name`. They may be nested."""
        for name, value in values.items():
            key = f"{prefix}.{name}"
            if hasattr(value, "items"):
                self.record(key, value)
            else:
                known = value is not None and math.isfinite(value)
                self.values[key] = float(value) if known else None

    def table(self, name: str, table: pd.DataFrame, digits: int = 3) -> None:
        """Show a table, and save it as CSV."""
        caption = name.replace("_", " ").capitalize()
        self._show_table(for_readers(table, digits, self.label), caption)
        self.save_csv(name, table)

    def tabulate(
        self, name: str, table: pd.DataFrame, caption: str, digits: int = 4, most: int | None = None
    ) -> None:
        """Show at `most` so many rows of a result. Its CSV file has them all, under headings."""
        self._show_table(for_readers(table.iloc[:most], digits, self.label), caption)
        if most is not None and len(table) > most:
            self.say(f"All {len(table):,} rows are in {name}.csv, in the report's folder.")
        self.save_csv(name, headed(table))

    def label(self, text: str) -> str:
        return text

    def show_inputs(self, changes: Mapping[str, Any]) -> bool:
        """A chapter may show its own table of inputs, and then returns True."""
        return False

    def save_csv(self, name: str, table: pd.DataFrame) -> None:
        if self.folder:
            (self.folder / f"{name}.csv").write_bytes(csv_bytes(table))

    def _show_table(self, shown: pd.DataFrame, caption: str) -> None:
        show_html(html_table(shown))

    def _show_figure(self, name: str, png: str, width: int, caption: str) -> None:
        about = {"image/png": {"alt": caption, "width": width}}
        display({"image/png": png, "text/plain": caption}, metadata=about, raw=True)

    def figure(
        self, name: str, axes: Any, numbers: pd.DataFrame | None, caption: str, **headings: str
    ) -> None:
        """Show a figure with its caption and numbers, and save it as PNG, PDF, SVG and CSV.

        nbval cannot see a picture change, so the numbers go into the notebook too.
        """
        figure = np.ravel(axes)[0].figure
        picture = io.BytesIO()
        with styled(), missing_letters() as missing:
            figure.savefig(picture, format="png", dpi=130)
            figure.set_layout_engine(None)  # Laid out once, for all the copies.
            if self.folder:
                figure.savefig(self.folder / f"{name}.png", dpi=300, metadata={"Software": None})
                figure.savefig(self.folder / f"{name}.pdf", metadata={"CreationDate": None})
                figure.savefig(self.folder / f"{name}.svg", metadata={"Date": None})
        plt.close(figure)
        png = base64.b64encode(picture.getvalue()).decode()
        self._show_figure(name, png, round(100 * figure.get_figwidth()), caption)
        page = f'<p class="caption">{literal(caption)}</p>'
        if numbers is not None:
            self.save_csv(name, numbers.round(10))
            page += self._folded(name, numbers, headings)
        show_html(page)
        if missing and not self._told_of_font:
            self._told_of_font = True
            self.say(NO_LETTERS)

    def _folded(self, name: str, numbers: pd.DataFrame, headings: dict[str, str]) -> str:
        """The numbers behind a figure, folded away. A long table is thinned, and summed in full."""
        every = math.ceil(len(numbers) / ROWS_SHOWN) or 1
        shown = for_readers(numbers.iloc[::every], 4, self.label, IN_FIGURES | headings)
        body = html_table(shown)
        if every > 1:
            named = numbers.set_axis(shown.columns[-numbers.shape[1] :], axis=1)
            sums = named.select_dtypes("number").sum()
            totals = "; ".join(f"{literal(column)} {total:z.5g}" for column, total in sums.items())
            thinned = f"One row in {every} of {len(numbers):,}. Checksums of all rows: {totals}."
            body = f"<p>{thinned}</p>{body}"
        summary = f"Numbers behind this figure ({html.escape(name)}.csv)"
        return f"<details><summary>{summary}</summary>{body}</details>"

    def verdict(self) -> str:
        """A sentence on whether this run reproduces its paper."""
        if self.departures:
            changed = literal(listed(map(in_words, self.departures), 6))
            no_claim = "so this run makes no claim about its published numbers"
            return f"These inputs are not the paper's ({changed} changed), {no_claim}."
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
        if self.departures:
            return
        scored = scorecard.in_words(self._score())
        apart = scored["verdict"].isin(["differs", "failed"])
        numbers = scored[["published", "computed", "tolerance"]].map(number, na_action="ignore")
        shown = numbers.set_axis(["Published", "Ours", "Tolerance"], axis=1)
        shown["Verdict"] = scored["verdict"].mask(apart, "≠ " + scored["verdict"])
        shown.index = scored["what"].rename("Number")
        show_html(html_table(shown, marked=apart))
        noted = scored[scored["note"] != ""].groupby("note", sort=False)["what"]
        say("\n".join(f"- *{literal('; '.join(what))}.* {literal(note)}" for note, what in noted))

    def show_finding(self) -> None:
        """Say what the run found, which the report puts first."""
        for sentences in self.findings.values():
            say(sentences)
        if self.is_paper:
            say(self.verdict())

    def notices(self) -> Sequence[Notice]:
        return []

    def close(self) -> None:
        """Write results.json."""
        if not self.folder:
            return
        versions = {"nestlib": nestlib.__version__, "python": platform.python_version()}
        versions |= {name: version(name) for name in LIBRARIES}
        present = (path for path in self.file.files() if path.exists())
        files = {self.file.relative(path): file_hash(path) for path in present}
        provenance = {"versions": versions, "seed": self.inputs.seed, "files": files}
        if self.is_paper:
            provenance["paper_inputs"] = not self.departures
        results = {
            "format": RESULTS_FORMAT,
            "values": self.values,
            "parameters": self.file.plain(),
            "provenance": provenance,
            "notices": [
                notice.to_dict() | {"remedy": notice.remedy.parts if notice.remedy else []}
                for notice in self.notices()
            ],
        }
        (self.folder / "results.json").write_text(json.dumps(results, indent=1), encoding="utf-8")

    def _score(self) -> pd.DataFrame:
        return scorecard.score(self.file.analysis, self.values, paper_inputs=True)
