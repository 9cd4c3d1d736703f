"""What a parameter file's records give, up to the study that its report would fit."""

import contextlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from nestlib.errors import InputError, join
from nestlib.forms.row_ticks import Value, values_of
from nestlib.options import CHOOSE, FATE_KEYS, Survival
from nestlib.records.applying import covariates
from nestlib.records.applying.apply import apply_reading
from nestlib.records.draft import Draft
from nestlib.records.layouts import LAYOUTS
from nestlib.records.proposing.propose import propose
from nestlib.records.reading import Answer, Reading, answered
from nestlib.records.roles import titles_for
from nestlib.records.sources import read_file
from nestlib.survival.covariates import daily_starts, time_varying
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.study import Study
from nestlib.tables.table import Table
from nestlib.tables.values import is_date
from nestlib.tables.workbooks import sheet_key

Keys = dict[str, Any]
TYPED = ("days", "header", "first_age", "max_interval", "bootstrap")  # Numbers in text boxes.
MOST_CATEGORIES = 12  # With more, a column can be a random effect but not a covariate.
MOST_VALUES = 40  # With more, a column's values get no ticks.
ABOUT_THE_NEST = ("year", "stage", "female", "territory", "box")


def omitting(keys: Mapping[str, Any], *names: str) -> Keys:
    return {name: value for name, value in keys.items() if name not in names}


def as_list(value: Any) -> list[Any]:
    """The value of a key that takes one item or several."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def tables_in(inputs: Survival) -> list[Table]:
    """Every sheet of the records and of the table of nests that can be read."""
    tables = []
    for path in filter(None, [*inputs.records, inputs.nests]):
        with contextlib.suppress(InputError):
            tables += read_file(path, inputs)
    return tables


class RecordsPreview:
    """It goes as far as the keys allow. Our proposals are made again each time, and never saved.

    So a file holds only her own answers, and has a `study` only if `nestlib run` would read it.
    """

    def __init__(self, keys: Keys) -> None:
        self.keys = dict(keys)  # Without any answers that are `outdated`.
        self.outdated: list[str] = []
        self.mistakes = dict(_mistyped(keys))
        self.proposals: list[Answer] = []
        self.problem: InputError | None = None
        self.table: Table | None = None
        self.reading = Reading()
        self.records: Study | None = None  # Before the models leave out any rows.
        self.study: Study | None = None
        self.unvarying: list[str] = []  # Columns in a model that have only one value.
        try:
            with _explained():
                self._settle()
        except InputError as error:
            self.problem = error
            self._read_with_fewer_keys()

    @cached_property
    def inputs(self) -> Survival:
        return self._checked(self.keys)

    @property
    def proposed(self) -> Keys:
        """The keys, if she accepts our proposals."""
        asked = {name for answer in self.proposals for name in answer}
        words = {name: as_list(self.keys.get(name)) for name in FATE_KEYS if name in asked}
        return answered(self.keys | words, self.proposals)

    @property
    def default_models(self) -> list[str]:
        return ["stage"] if self.records and self.records.rates_by_stage else ["1"]

    @property
    def lacking(self) -> list[str]:
        """The columns for which the models leave out rows."""
        if not self.study:
            return []
        names = {name for own in self.study.formulas for name in own.columns | own.grouping}
        return sorted(names & {fault.reason.partition(" is ")[0] for fault in self.study.excluded})

    def _checked(self, keys: Keys) -> Survival:
        return Survival.check(omitting(keys, *self.mistakes))

    def _settle(self) -> None:
        try:
            self._propose()
        except InputError:
            if not self._drop_outdated():
                raise
            self._propose()
        if self.proposals or self.outdated or self.reading.open:
            return
        assert self.table
        inputs = self.inputs
        read = apply_reading(self.table, self.reading, inputs)
        study = self.records = prepare_study(read, inputs.days, inputs.first_age)
        if inputs.model:
            study = prepare_study(study, models=inputs.model, keep_stages="stage" in inputs.at)
            self._check_variation(study)
        elif study.rates_by_stage:
            with contextlib.suppress(InputError):  # The report then uses one rate, and every row.
                study = prepare_study(study, models=["stage"])
        if not self.mistakes:
            self.study = study

    def _check_variation(self, study: Study) -> None:
        """The run leaves out a model that cannot be fitted, but it needs at least one."""
        used = [(f.columns | f.grouping) - time_varying(study) for f in study.formulas]
        names = sorted(frozenset().union(*used))
        self.unvarying = [name for name in names if study.variables[name].nunique() == 1]
        if study.can_be_fitted and all(own.intersection(self.unvarying) for own in used):
            raise InputError(
                f"In the rows that are used, there is only one value of {join(self.unvarying)}."
                " Remove that from the models, or choose more rows."
            )

    def _propose(self) -> None:
        """Take each likely answer in turn, so that she sees the questions that follow it."""
        before = self.proposed
        inputs = self._checked(before)
        self.table, self.reading = propose(inputs.records, inputs)
        for question in self.reading.open:
            for option, value in (question.answer or {}).items():
                if CHOOSE not in repr((option, value)) and {option: value} not in self.proposals:
                    self.proposals.append({option: value})
        if self.proposed != before:
            self._propose()

    def _drop_outdated(self) -> bool:
        """Forget any sheets and columns that the records no longer have."""
        inputs = self._checked(self.keys)
        tables = tables_in(inputs)
        if not tables:
            return False
        header = [title for table in tables for title in table.frame]
        header += [f"nests_{title}" for title in header]  # As a joined column may be named.
        for role, title in inputs.column.items():
            if title and not titles_for(role, title, header):
                self.keys = self.keys | {"column": omitting(self.keys["column"], role)}
                self.outdated.append(f"the column {title} as {role}")
        sheets = {sheet_key(table.sheet) for table in tables}
        if gone := [name for name in inputs.sheet if sheet_key(name) not in sheets]:
            self.keys = omitting(self.keys, "sheet")
            self.outdated += [f"the sheet {name}" for name in gone]
        return bool(self.outdated)

    def _read_with_fewer_keys(self) -> None:
        """She needs the controls to undo whichever choice stopped the reading."""
        for names in (["where"], ["where", "nests"], ["where", "nests", "layout", "column"]):
            if self.table is None:
                with contextlib.suppress(InputError), _explained():
                    inputs = self._checked(omitting(self.keys, *names))
                    self.table, self.reading = propose(inputs.records, inputs)

    def _hers(self, names: Mapping[str, str]) -> list[str]:
        """The variables from her own columns, other than those that give days and fates."""
        assert self.table
        columns = self.reading.columns
        used = {title for role in columns if role not in ABOUT_THE_NEST for title in columns[role]}
        return [names[title] for title in self.table.frame if title in names and title not in used]

    @cached_property
    def values(self) -> dict[str, list[Value]]:
        """For the columns that sort the rows into a few kinds: the values, in all the rows."""
        layout = LAYOUTS.get(self.reading.layout or "")
        if self.table is None or not layout or layout.lacking(self.reading.columns):
            return {}
        try:
            with _explained():
                draft = Draft(self.table, self.reading.columns, layout, self.reading, self.inputs)
                draft = draft.through(layout.reshape)
                variables, names = covariates.variables(draft, draft.nests)
        except InputError:
            return {}
        columns = {name: variables[name][~draft.spare] for name in self._hers(names)}
        most = min(MOST_VALUES, max(len(variables) // 2, 2))
        return {name: values_of(own) for name, own in columns.items() if 1 < own.nunique() <= most}

    @cached_property
    def offered(self) -> tuple[list[str], list[str]]:
        """The variables that can be covariates, and those that can group the nests."""
        records = self.records
        if not records:
            return [], []
        fixed = [name for name, days in daily_starts(records).items() if np.isfinite(days).any()]
        fixed += sorted(records.weather)
        groups = []
        hers = {*self._hers(records.titles), records.year, "stage"} - set(records.stand_ins)
        for name, column in records.variables.items():
            kinds = column.nunique()
            words = column.dtype == "category"
            if name not in hers or kinds < 2 or (words and is_date(column.dropna().iloc[0])):
                continue
            if not words or kinds <= MOST_CATEGORIES:
                fixed.append(name)
            whole = words or not (column % 1 > 0).any()
            if name != "stage" and kinds < len(column) / 1.2 and whole:
                groups.append(name)
        return fixed, groups


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """A choice is saved before it is tried. If it broke the form, she could never undo it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The records cannot be read with these choices ({type(error).__name__}: {error})."
            " Check the layout, and the column of each role."
        ) from error


def _mistyped(keys: Keys) -> Iterator[tuple[str, str]]:
    for name in TYPED:
        try:
            if name in keys:
                Survival.check({"analysis": "survival", "records": "any", name: keys[name]})
        except InputError as error:
            yield name, str(error).removeprefix(f"{name}: ")
