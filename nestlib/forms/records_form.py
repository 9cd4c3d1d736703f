"""The form of notebook 5: from a file of nest records to a report, with no code."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython.display import display

from nestlib.analysis.measuring import measure_species
from nestlib.analysis.progress import STATIC
from nestlib.errors import InputError
from nestlib.forms.reading_form import ROWS, ReadingForm, as_control, grid
from nestlib.forms.report_button import ReportButton, new_folder, place_of, workbook_folder
from nestlib.options import Survival
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.saving import file_name, free_place, save_reading, write_new
from nestlib.records.asking import as_keys
from nestlib.survival.covariates import daily_starts
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.study import Study
from nestlib.tables.values import is_date
from nestlib.words import as_label, model_in_words
from nestlib.workbook.prose import literal

ENDINGS = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods", ".inp")
STILL = "Run this notebook in JupyterLab to open the form."
MOST_CATEGORIES = 12  # With more, a column can be a random effect but not a covariate.
MOST_SUBSETS = 40
IN_WORDS = {"Time": "Date in the season", "NestAge": "Nest age", "year": "A trend over the years"}
STYLE = """<style>
.nestlib-form .widget-gridbox .widget-dropdown { flex-direction: column; align-items: stretch;
  width: 97%; height: auto; justify-content: flex-end }
.nestlib-form .widget-gridbox .widget-dropdown .widget-label { width: auto; height: auto;
  text-align: left; white-space: normal; line-height: 1.3 }
.nestlib-form .widget-gridbox select { flex: none; width: 100%; height: 28px }
.nestlib-form h4 { margin: .8em 0 0 } .nestlib-form .widget-html-content { line-height: 1.5 }
</style>"""


class RecordsForm(ReadingForm):
    """Opens on the records of a parameter file."""

    def __init__(
        self, parameter_file: str | Path | ParameterFile, changes: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(ParameterFile.read(parameter_file, changes).check())
        self.ticked: dict[str, list[str]] = {"covariate": [], "random effect": []}
        self.offered: dict[str, list[str]] = {kind: [] for kind in self.ticked}
        self.subsets: dict[str, str] = {}  # Each condition on the rows, in words.
        self.questions, self.labels = widgets.VBox(), widgets.VBox()
        self.models = widgets.HTML()
        self.species_reply = widgets.HTML()
        self.report = ReportButton(self._prepare, as_control)
        days = self.keys.get("days", "")
        days = ",".join(f"{k}={v}" for k, v in days.items()) if isinstance(days, dict) else days
        self.title = widgets.Text(self.keys.get("name", ""), description="Title")
        self.days = widgets.Text(str(days), description="Days", placeholder="such as 26")
        self.title.observe(lambda change: self._setter("name")(change.new.strip()), "value")
        self.days.observe(lambda change: self._set_days(change.new.strip()), "value")

    def open(self, name: str) -> None:
        self.ticked, self.subsets = {kind: [] for kind in self.ticked}, {}
        self.report.reply.value = self.report.page.value = self.species_reply.value = ""
        self.title.value = self.days.value = ""
        super().open(name)

    def upload(self, name: str, data: bytes, key: str = "records") -> None:
        """Keep a copy of her file in the workbook, so that the run can be repeated."""
        path = free_place(workbook_folder() / "my_records" / file_name(name), data)
        write_new({path: data})
        if key == "records":
            self.open(str(path))
        else:
            self.keys[key] = path
            self.refresh()

    def refresh(self) -> None:
        super().refresh()
        self.questions.children = [*self._rows(), *self._questions()]
        self._use_ticks()
        self.report.button.disabled = self.records is None

    def inputs(self) -> Survival:
        if not self.records:
            raise InputError("Answer the questions above first.")
        return Survival.check(self.keys)

    def save(self, path: str | Path) -> Path:
        """Write a file that `nestlib run` accepts. An existing file is never replaced."""
        inputs = self.inputs()
        assert self.records
        return save_reading(path, inputs, self.records.reading)

    def _prepare(self) -> tuple[Path, Path]:
        inputs = self.inputs()
        assert self.records
        # A faulty model shows before a file is written. Only the run itself fits the models.
        prepare_study(self.records, models=inputs.model)
        folder = new_folder(file_name(inputs.records[0].stem))
        return self.save(folder / f"{folder.name}.yaml"), folder

    def start_species(self) -> Path:
        inputs, folder = self.inputs(), workbook_folder() / "my_species"
        folder.mkdir(exist_ok=True)  # The file names its records from there, and is tried out.
        name = inputs.name if "name" in self.keys else inputs.records[0].stem
        data = measure_species(name, inputs, as_keys, folder)[0].encode(errors="replace")
        write_new({(path := free_place(folder / f"{file_name(name)}.yaml", data)): data})
        return path

    def _rows(self) -> list[Any]:
        """This menu stays when a choice in it leaves no usable records, so that she can go back."""
        if self.records and not self.subsets:
            self.subsets = _subsets(self.records)
        now = self.keys.get("where", "")
        choices = [(text, own) for own, text in ({now: now} | {"": "all"} | self.subsets).items()]
        return grid("Rows", [self._key_menu("where", choices, ROWS)]) if len(choices) > 1 else []

    def _use_ticks(self) -> None:
        """A tick is kept while its column is not offered, as when the chosen rows are all alike."""
        ticked = [[n for n in self.ticked[kind] if n in self.offered[kind]] for kind in self.ticked]
        if any(self.ticked.values()):  # Until then, the file's own models stay.
            self.keys["model"] = models_of(*ticked)
        models = "; ".join(map(model_in_words, self.keys.get("model", ())))
        self.models.value = literal(f"These models will be fitted: {models}.") * bool(models)
        self._draw_labels(dict.fromkeys(name for names in ticked for name in names))

    def _draw_labels(self, names: Iterable[str]) -> None:
        def box(name: str) -> Any:
            def changed(change: Any) -> None:
                labels = self.keys.get("labels", {}) | {name: change.new.strip()}
                self._setter("labels")({name: label for name, label in labels.items() if label})

            now = self.keys.get("labels", {}).get(name, "")
            hint = IN_WORDS.get(name, "") * (name in self.ticked["covariate"])
            text = widgets.Text(now, description=name, placeholder=hint)
            text.observe(changed, "value")
            self.controls[f"label {name}"] = text
            return text

        self.labels.children = grid("Names to show in the report (optional)", [*map(box, names)])

    def _questions(self) -> list[Any]:
        if not self.records:
            return []
        covariates, groups = _choices(self.records)
        few = [name for name in groups if self.records.variables[name].nunique() <= MOST_CATEGORIES]
        by = [
            ("none", ""),
            *((name, name) for name in dict.fromkeys([*few, self.keys.get("by")]) if name),
        ]
        menu = self._key_menu("by", by, "Which column defines the groups to compare?")
        return [
            *grid("Covariates: what might affect survival?", self._ticks("covariate", covariates)),
            *grid(
                "Random effects: which groups of nests may have similar survival?",
                self._ticks("random effect", groups),
            ),
            self.labels,
            *grid("Groups", [menu]),
            self.models,
        ]

    def _set_days(self, text: str) -> None:
        stages = dict(part.partition("=")[::2] for part in text.replace(" ", "").split(","))
        self._setter("days")(stages if "=" in text else text)
        if not self.records and text[-1:].isdigit():  # Some layouts cannot be read without it.
            self.refresh()

    def _ticks(self, kind: str, names: list[str]) -> list[Any]:
        self.offered[kind] = names

        def tick(name: str) -> Any:
            def changed(change: Any) -> None:
                others = [other for other in self.ticked[kind] if other != name]
                self.ticked[kind] = others + [name] * change.new
                self.keys["model"] = ["1"]  # In case that was her last tick.
                self._use_ticks()

            label = IN_WORDS.get(name, name) if kind == "covariate" else f"{name} ({kind})"
            box = widgets.Checkbox(name in self.ticked[kind], description=label, indent=False)
            box.observe(changed, "value")
            self.controls[f"{kind} {name}"] = box
            return box

        return [*map(tick, names)]

    def widget(self) -> Any:
        records, root = self.keys["records"], workbook_folder()
        near = sorted(
            path for folder in ("my_records", "params/records") for path in root.glob(f"{folder}/*")
        )
        file = widgets.Combobox(
            value=place_of(records[0].resolve()) if len(records) == 1 else "",
            options=[place_of(path) for path in near if path.suffix.lower() in ENDINGS],
            description="Records",
            continuous_update=False,
            layout={"width": "98%"},
        )

        def chosen(change: Any) -> None:
            if (path := root / change.new.strip('" ')) != self.keys["records"][0]:
                self.open(str(path))

        def uploader(label: str, key: str) -> Any:
            button = widgets.FileUpload(accept=",".join(ENDINGS), description=label)
            button.layout.width = "17em"

            def uploaded(change: Any) -> None:
                for own in change.new:
                    self.upload(own.name, bytes(own.content), key)
                    file.value = place_of(self.keys["records"][0].resolve())

            button.observe(uploaded, "value")
            return button

        file.observe(chosen, "value")
        species = widgets.Button(description="Start a species file", layout={"width": "13em"})
        species.on_click(self._species_pressed)
        self.refresh()
        parts = [
            widgets.HTML(f"{STYLE}<h4>1. Upload your nest records, or choose a file</h4>"),
            widgets.HBox(
                [uploader("Upload records", "records"), uploader("Add a table of nests", "nests")]
            ),
            file,
            widgets.HTML("<h4>2. Say how to read them</h4>"),
            self.body,
            self.says,
            widgets.HTML("<h4>3. Choose the analysis</h4>"),
            widgets.HTML(
                "For nest success, give the days from first egg to fledging; or to hatching, if"
                " you follow nests only that far."
            ),
            widgets.HBox([self.title, self.days]),
            self.questions,
            widgets.HBox([self.report.button, species, self.report.bar]),
            self.species_reply,
            self.report.reply,
            self.report.page,
        ]
        return widgets.VBox(parts).add_class("nestlib-form")

    def _species_pressed(self, _: Any) -> None:
        self.species_reply.value = "Measuring the species. This can take a minute."
        try:
            text = (
                f"We wrote {place_of(self.start_species())}. Open it from the list of files on the"
                " left, and complete each part that is marked FILL IN. Then choose it in"
                " notebook 6. It has its own models of survival, and does not use your ticks."
            )
        except InputError as error:
            text = f"No species file was written. {error.message.worded(as_control)}"
        except OSError as error:
            text = f"No species file was written. {error}"
        self.species_reply.value = literal(text)

    def _ipython_display_(self) -> None:
        live = {} if os.environ.get(STATIC) else self.widget()._repr_mimebundle_()
        display(live | {"text/plain": STILL}, raw=True)


def models_of(covariates: list[str], random: list[str]) -> list[str]:
    """Constant survival, each covariate alone, and all of them together."""
    fixed = dict.fromkeys(["1", *covariates, " + ".join(covariates) or "1"])
    return [" + ".join([model, *(f"(1|{name})" for name in random)]) for model in fixed]


def _subsets(records: Study) -> dict[str, str]:
    """A condition for each value of the columns that sort the nests into a few kinds."""
    return {
        f"{name} == {value!r}": f"those where {name} is {as_label(value)}"
        for name in _choices(records)[1]
        if records.variables[name].nunique() <= MOST_SUBSETS
        for value in sorted(records.variables[name].dropna().unique().tolist())
    }


def _choices(records: Study) -> tuple[list[str], list[str]]:
    """The variables that can be covariates, and those that can group the nests."""
    columns = records.reading.columns
    about_the_nest = ("year", "stage", "female", "territory", "box")
    used = {t for role in columns if role not in about_the_nest for t in columns[role]}
    used = {records.titles.get(title) for title in used} | set(records.stand_ins)
    known = {
        name: start for name, start in daily_starts(records).items() if np.isfinite(start).any()
    }
    covariates, groups = list(known), []
    for name, column in records.variables.drop(columns=[*used], errors="ignore").items():
        kinds, words = column.nunique(), column.dtype == "category"
        if kinds < 2 or (words and is_date(column.dropna().iloc[0])):
            continue
        if not words or kinds <= MOST_CATEGORIES:
            covariates.append(name)
        if name != "stage" and kinds < len(column) / 1.2 and (words or not (column % 1 > 0).any()):
            groups.append(name)
    return covariates, groups
