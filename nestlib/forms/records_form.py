"""The form of notebook 5: from a file of nest records to a report, with no code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from nestlib.analysis.measuring import measure_species
from nestlib.errors import InputError, counted, join
from nestlib.forms import own_records
from nestlib.forms.analysis_form import AnalysisSection
from nestlib.forms.file_form import FileForm
from nestlib.forms.kept_controls import PROPOSAL, KeptControls
from nestlib.forms.look import problem
from nestlib.forms.open_file import OpenFile
from nestlib.forms.own_records import ENDINGS, records_in
from nestlib.forms.places import OWN_FOLDERS, analysis_of, free_path, place_of, workbook_folder
from nestlib.forms.reading_form import LABELS, ReadingSection, as_control, scrolling
from nestlib.forms.records_preview import TYPED, Keys, RecordsPreview, omitting
from nestlib.forms.upload import Upload
from nestlib.notices import Message
from nestlib.options import Survival
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.saving import write_or_refuse
from nestlib.records.asking import as_keys
from nestlib.survival.accounts import Reason
from nestlib.survival.faults import FaultyRecords
from nestlib.tables.text import read_bytes
from nestlib.workbook.prose import html_table, literal

NEW_FILE = """# The form in notebook 5 shows and changes this file. `nestlib run` accepts it too.
analysis: survival
"""
ACCEPT = "Accept the proposals"
NOT_MEASURED = (
    "Values that were measured from the old records, such as brood size, dates and re-nesting, were"
    " not measured again. To measure them again, press “Start a species file”."
)
STYLE = """<style>
.nestlib-records .widget-gridbox :is(.widget-dropdown, .widget-text, .widget-select-multiple) {
  flex-direction: column; align-items: stretch; width: 97%; height: auto;
  justify-content: flex-end }
.nestlib-records .widget-inline-hbox .widget-label { width: auto; text-align: left }
.nestlib-records .widget-gridbox .widget-label { height: auto; white-space: normal;
  line-height: 1.3 }
.nestlib-records .widget-gridbox :is(select:not([multiple]), input[type=text]) { flex: none;
  width: 100%; height: 28px }
.nestlib-records .widget-html:has(.widget-html-content:empty) { display: none }
.nestlib-records .jupyter-widget-Collapse-header { padding: 2px 8px; font-weight: normal;
  color: var(--jp-ui-font-color1) }
.nestlib-records .jupyter-widget-Collapse-contents { padding: 4px 8px }
.nestlib-records .jp-RenderedHTMLCommon table { margin: 0; white-space: nowrap }
.nestlib-records .jp-RenderedHTMLCommon :is(td, th) { padding: .2em .5em; max-width: none }
.nestlib-records .nestlib-faults :is(td, th) { text-align: left; white-space: normal }
</style>"""


class RecordsForm(FileForm):
    """`controls` and `preview` are those of the latest drawing. Only the file holds a choice."""

    ANALYSIS = "survival"
    MENU_LABEL = "Earlier analyses"

    def __init__(
        self, parameter_file: str | Path | ParameterFile, changes: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(parameter_file, changes, as_control)
        self.controls = KeptControls()
        self.preview: RecordsPreview
        self.uploads = [
            Upload("Upload records", self.upload, ENDINGS),
            Upload("Add a table of nests", self.upload_nests, ENDINGS),
        ]
        self.source = widgets.VBox()
        self.body = widgets.VBox()
        self.says = widgets.HTML()  # How the records were read.
        self.uses = widgets.HTML().add_class("nestlib-uses")  # What the models leave of them.
        self.species_reply = widgets.HTML()

    def parts(self) -> list[widgets.Widget]:
        parts = [
            widgets.HTML(
                f"{STYLE}<h4>1. Upload your nest records, or open an earlier analysis</h4>"
            ),
            widgets.HBox([upload.box for upload in self.uploads]),
            self.menu,
            self.source,
            self.status,
            self.body,
            self.species_reply,
            self.report.box,
        ]
        return [widgets.VBox(parts).add_class("nestlib-records")]

    def draw(self) -> None:
        self.controls.clear()
        self.species_reply.value = ""
        try:
            self.preview = RecordsPreview(self.file.keys)
            self.source.children = self._source()
            _ = self.preview.inputs
        except InputError:
            self.body.children = []
            raise
        controls = self.controls
        self.says.value = self._about_the_reading()
        self.uses.value = self._about_the_models()
        accept = controls.button("accept", ACCEPT, self._accept, "primary")
        accept.layout.display = None if self._undecided else "none"
        species = controls.button("species", "Start a species file", self._species_pressed)
        species.disabled = bool(self.not_ready())
        self.body.children = [
            controls.html("second", "<h4>2. Say how to read them</h4>"),
            *ReadingSection(controls, self.preview, self.change).parts(),
            self.says,
            accept,
            controls.html("third", "<h4>3. Choose the analysis</h4>"),
            *AnalysisSection(controls, self.preview, self.change).parts(self.uses),
            controls.html("fourth", "<h4>4. Make the report, or go on to a species</h4>"),
            species,
        ]

    def not_ready(self) -> str:
        preview = self.preview
        if preview.mistakes:
            return f"Correct the box “{LABELS[next(iter(preview.mistakes))]}” first."
        if preview.study:
            return ""
        if preview.problem:
            return f"Fix the problem that is shown in section {3 if preview.records else 2} first."
        if self._undecided:
            return "Check and accept the proposals in section 2 first."
        return "Answer the questions in section 2 first."

    def change(self, **changes: Any) -> None:
        self._save_checked(self.preview.keys | changes)

    def _accept(self) -> None:
        self._save_checked(self.preview.proposed)

    def _save_checked(self, keys: Keys) -> None:
        keys = _without_emptied(keys, self.preview.keys)
        with self.telling("That change was not saved."):
            try:
                Survival.check(omitting(keys, *TYPED))
            except InputError:
                self.refresh()
                raise
            self.save(keys)

    def upload(self, name: str, data: bytes) -> None:
        """Her file is kept in the workbook, so that each report can be repeated."""
        with self.telling(f"{name} was not uploaded."):
            self._use_records(own_records.keep_upload(name, data))

    def upload_nests(self, name: str, data: bytes) -> None:
        with self.telling(f"{name} was not uploaded."):
            keys = self.file.keys
            self._carry_over(keys, keys | {"nests": own_records.keep_upload(name, data)})

    def choose(self, text: str) -> None:
        """Open records or a parameter file. Windows puts quotes around a path that is copied."""
        text = text.strip('" ')
        if not text:  # She has cleared the box, to see the whole list.
            return
        with self.telling(f"{text} was not opened."):
            path = (workbook_folder() / text).resolve()
            read_bytes(path)
            if path.suffix.lower() in (".yaml", ".yml"):
                self.open(path)
            else:
                self._use_records(path)

    def _use_records(self, path: Path) -> None:
        """Open her analysis of these records, or of an earlier version of them, or start one."""
        analyses = own_records.analyses(self.file.path)
        for file, keys in analyses:
            if path in records_in(keys):
                self.open(file)
                return
        for file, keys in analyses:
            if new := own_records.corrected(keys, path):
                self.file = OpenFile(file)
                self._carry_over(keys, new)
                return
        self._start([path])

    def _start(self, records: list[Path]) -> None:
        name = records[0].stem
        files = records if len(records) > 1 else records[0]
        keys = {"analysis": self.ANALYSIS, "name": name, "records": files}
        self.open(OpenFile.new(name, keys, NEW_FILE).path)

    def _start_again(self) -> None:
        with self.telling("No analysis was started."):
            self._start(self.preview.inputs.records)

    def _remove_nests(self) -> None:
        with self.telling("The table of nests was not removed."):
            self._carry_over(self.file.keys, omitting(self.file.keys, "nests"))

    def _carry_over(self, old: Keys, new: Keys) -> None:
        keys, dropped = own_records.still_applying(old, new)
        if not self.save(_without_emptied(keys, old)):
            return
        if replaced := own_records.replacements(old, new):
            self._pass_on(replaced)
        if dropped:
            heading = "These answers no longer fit your tables, so we removed them."
            self.status.value += problem(heading, f"They were {join(dropped)}.", "warning")

    def _pass_on(self, replaced: dict[Path, Path]) -> None:
        """Her other files follow a correction, or they would go on using the old records."""
        name = join(path.name for path in replaced)
        self.status.value += problem(
            f"{name} has replaced the earlier file of that name.",
            "Your answers are kept. If it holds another study, upload the earlier file again, and"
            " then the new one under another name.",
            "warning",
        )
        for path in own_records.files_naming(replaced):
            place = place_of(path)
            try:
                own_records.replace_tables(path, replaced)
            except (InputError, OSError) as error:
                heading = f"{place} still reads the earlier {name}."
                self.status.value += problem(heading, self._reason(error))
            else:
                text = NOT_MEASURED if analysis_of(path) == "species" else ""
                self.status.value += problem(f"{place} now reads the new {name}.", text, "warning")

    def _source(self) -> list[Any]:
        controls = self.controls
        keys = self.preview.keys
        records = controls.widget(
            widgets.Combobox,
            "records",
            self.choose,
            options=tuple(map(place_of, own_records.records_to_offer())),
            value=", ".join(map(place_of, records_in(keys))),
            description="Records",
            placeholder="Choose from the list, or type the path of records or of a parameter file",
            continuous_update=False,
            layout={"width": "auto", "flex": "1"},
        )
        again = controls.button("start again", "Start again", self._start_again)
        again.tooltip = "Start a new analysis of these records. The present one is kept."
        rows = [controls.row("records row", [records, again])]
        if isinstance(nests := keys.get("nests"), Path):
            name = controls.html("nests", literal(f"Table of nests: {place_of(nests.resolve())}"))
            remove = controls.button("remove nests", "Remove this table", self._remove_nests)
            rows.append(controls.row("nests row", [name, remove]))
        return rows

    @property
    def _undecided(self) -> bool:
        return bool(self.preview.proposals or self.preview.outdated)

    def _about_the_reading(self) -> str:
        preview = self.preview
        if study := preview.study:
            lines = [f"Warning: {text.worded(as_control)}" for text in study.warnings]
            return (
                _listing(f"{study.summary}.", [*lines, *study.accounts.describe()]) + self._faults()
            )
        if preview.records:
            return _listing("The records can be read, but see the problem in section 3.", [])
        if preview.problem:
            return _listing("The records cannot be used yet.", self._problem()) + self._faults()
        lines = [Message(question.text, wording=as_control) for question in preview.reading.open]
        if preview.outdated:
            gone = join(preview.outdated)
            lines.append(f"We propose to forget what the records no longer have: {gone}.")
        if self._undecided:
            lines.append(
                f"We chose each answer that is marked “{PROPOSAL}”. Change any that is wrong, and"
                f" then press “{ACCEPT}”."
            )
        heading = (
            "Please answer the questions."
            if preview.reading.open
            else "Please check our proposals."
        )
        return _listing(heading, lines)

    def _about_the_models(self) -> str:
        preview = self.preview
        if not preview.records:
            return ""
        if preview.problem:
            why = "\n".join(self._problem())
            return problem("The models cannot be fitted yet.", why) + self._faults()
        if not (study := preview.study):
            return ""
        text = f"<b>{literal(f'The report will use {study.summary}.')}</b>"
        accounts = study.accounts
        value = f"a value of {join(preview.lacking)}" if preview.lacking else "a value"
        for cause, heading in (
            (Reason.CONDITION, "Your choice of rows leaves out"),
            (Reason.MISSING_VALUE, f"A model needs {value} that some rows lack. That leaves out"),
        ):
            nests = accounts.nests(cause)
            failures = accounts.failures(cause)
            if nests or failures:
                of_all = accounts.failures(*Reason)
                lost = f"{counted(nests, accounts.unit)}, with {failures:,} of the {of_all:,}"
                text += problem(f"{heading} {lost} failures in the file.", "", "warning")
        for name in preview.unvarying:
            why = "A model that uses it cannot be fitted."
            text += problem(f"{name} has only one value in these rows.", why, "warning")
        return text

    def _problem(self) -> list[str]:
        assert self.preview.problem
        return self.preview.problem.message.worded(as_control).splitlines()

    def _faults(self) -> str:
        """Every row that is refused or left out."""
        error = self.preview.problem
        faults = self.preview.study.excluded if self.preview.study else ()
        if isinstance(error, FaultyRecords):
            faults = error.faults
        if not faults:
            return ""
        rows = [(str(f.row), f.located, Message(f.remedy, wording=as_control)) for f in faults]
        table = pd.DataFrame(rows, columns=["Row", "Problem", "What to do"]).set_index("Row")
        heading = "This table lists every row that "
        heading += "cannot be used" if error else "is left out"
        heading += f" ({len(faults):,} in all)."
        return f'<div class="nestlib-faults">{heading}{scrolling(html_table(table))}</div>'

    def start_species(self) -> Path:
        if why := self.not_ready():
            raise InputError(why)
        inputs = self.preview.inputs
        name = inputs.name if "name" in self.preview.keys else inputs.records[0].stem
        path = free_path(OWN_FOLDERS["species"], name, ".yaml")
        path.parent.mkdir(exist_ok=True)  # The file names its records from there, and is tried out.
        text = measure_species(name, inputs, as_keys, path.parent)[0]
        write_or_refuse(path, text.encode(errors="replace"))
        return path

    def _species_pressed(self) -> None:
        self.species_reply.value = "Measuring the species. This can take a minute."
        try:
            path = self.start_species()
        except (InputError, OSError) as error:
            self.species_reply.value = problem("No species file was written.", self._reason(error))
        except KeyboardInterrupt:
            self.species_reply.value = problem("No species file was written.", "You stopped it.")
        else:
            models = ", with your models and labels" if self.preview.inputs.model else ""
            self.species_reply.value = literal(
                f"We wrote {place_of(path)}{models}. Now open notebook 6, run it, and choose that"
                " file in its form, which marks what is left to fill in."
            )


def _without_emptied(keys: Keys, before: Keys) -> Keys:
    """A control that she has emptied means the default. The number 0 is an answer."""
    empty = [name for name, own in keys.items() if own is False or own in (None, "", [], {})]
    typed = [name for name in empty if name in before and before[name] == keys[name]]
    return omitting(keys, *set(empty).difference(typed))


def _listing(heading: str, lines: list[str]) -> str:
    items = "".join(f"<li>{literal(line)}</li>" for text in lines for line in text.splitlines())
    return f'<b class="nestlib-counts">{literal(heading)}</b><ul style="margin:0">{items}</ul>'
