"""A notebook's inputs: its parameter file, what is typed in its first cell, and papermill's."""

import ast
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.keys import Key, root
from nestlib.overrides import ESTIMATE_KEYS
from nestlib.parameters.file import ParameterFile, schema_of
from nestlib.schema import Kind
from nestlib.sections.columns import for_readers
from nestlib.workbook import chapters, papermill_call, scorecard, shipped
from nestlib.workbook.book import Book
from nestlib.workbook.papermill_call import Dotted, Unset, from_command_line, jsonable
from nestlib.workbook.prose import html_table, literal, say, show_html

SETTINGS = ("parameter_file", "changes", "output_folder")


class Inputs:
    """Ends a notebook's `parameters` cell, so that what papermill adds next can be told apart.

    The parameter file is overruled by values typed in the cell that are not the paper's, then by
    `changes`, and then by papermill's `-p`, `-y` and `-f`.

    Parameters
    ----------
    analysis
        The name that this notebook's parameter files give.
    variables
        The notebook's `globals()`, with `parameter_file`, `changes` and `output_folder`.

    Examples
    --------
    >>> cell = {"nest_days": 28, "parameter_file": "../params/green_1977.yaml"}
    >>> Inputs("green_1977", cell).open(quietly=True).inputs.nest_days
    28
    """

    def __init__(self, analysis: str, variables: dict[str, Any]) -> None:
        self.analysis = analysis
        self.variables = variables
        self.root = root(schema_of(analysis))
        self.keys = self.root.inner
        known = [name for name in variables if name in (*self.keys, *SETTINGS)]
        names = _assigned_in_this_cell(variables) or known
        self.typed = {name: variables.pop(name) for name in names if name in variables}
        self.settings = {name: self.typed.pop(name, None) for name in SETTINGS}
        self.before = set(variables)
        self.injected: dict[str, Any] | None = None
        variables.update({key: Unset() for key in self.keys})

    def open(self, quietly: bool = False) -> Book:
        """Check the inputs, show them, and give each name typed in the cell its checked value."""
        if self.injected is None:
            self.injected = self._take_injected()
        injected = self.injected
        self._check_names(injected)
        settings = self.settings | {name: injected[name] for name in SETTINGS if name in injected}
        if not isinstance(settings["changes"] or {}, Mapping):
            raise InputError('changes: write it as {"key": value}, such as {"seed": 2}.')

        # A file from outside is a fresh start, on which what the cell says has no bearing.
        given = {name: value for name, value in injected.items() if name not in SETTINGS}
        named = "parameter_file" in injected
        file, given, whole = self._source(given, str(settings["parameter_file"]), named)
        edits = {} if whole or named else self._edits()
        changes = {} if whole and "changes" not in injected else settings["changes"] or {}
        if twice := edits.keys() & changes.keys():
            raise InputError(
                f"{min(twice)} is changed twice: where it is typed, and in changes. Keep one."
            )
        changes = {**edits, **changes, **dict(_leaves(given, self.root))}

        folder = None if settings["output_folder"] is None else str(settings["output_folder"])
        book = chapters.book_for(self.analysis)(self.analysis, file, changes, folder)
        self.variables.update(settings | {name: getattr(book.inputs, name) for name in self.typed})
        if not quietly and not book.show_inputs(changes):
            _show(book.file, dict(_leaves(self.typed, self.root)), changes)
        return book

    def _take_injected(self) -> dict[str, Any]:
        found = {}
        for name, value in list(self.variables.items()):
            new = name not in self.before and not name.startswith(("_", "PAPERMILL_"))
            if name in self.keys or (new and value is not self):
                found[name] = papermill_call.as_plain(self.variables.pop(name))
        return {name: value for name, value in found.items() if value is not Unset}

    def _check_names(self, injected: Mapping[str, Any]) -> None:
        if (other := injected.get("analysis", self.analysis)) != self.analysis:
            raise InputError(
                f"That file is for the analysis {other}, and this notebook is {self.analysis}. Use"
                " its own notebook, or `nestlib run`, which picks it for you."
            )
        known = [*self.keys, *SETTINGS]
        for name in (*self.typed, *injected):
            if name not in known:
                raise InputError(f"{name}: this notebook has no such input. {suggest(name, known)}")

    def _edits(self) -> dict[str, Any]:
        """The values typed in the cell that are not the paper's."""
        paper = dict(_leaves(scorecard.published_inputs(self.analysis), self.root))
        return {k: v for k, v in _leaves(self.typed, self.root) if k not in paper or paper[k] != v}

    def _source(
        self, given: dict[str, Any], name: str, named: bool
    ) -> tuple[Path | ParameterFile, dict[str, Any], bool]:
        """The file to start from, the keys to lay over it, and whether papermill gave it whole."""
        call = papermill_call.find_call()
        usual = Path(name) if named else shipped.near(name, call.notebook)
        # A script can run her notebook from anywhere, and nothing tells us where her files are.
        guessed = not (named or call.notebook or Path(name).exists()) and shipped.is_shipped(usual)
        lost = guessed and papermill_call.run_by_a_script()
        needed = {name for name, key in self.keys.items() if key.field.is_required()}
        # Her own records or species must inherit nothing from our example.
        complete = self.analysis in ("species", "survival") and needed <= {"analysis", *given}
        if "analysis" not in given and (named or not complete):
            if lost:
                raise InputError(
                    f"Cannot find {name} from {Path.cwd()}, and cannot tell which folder the"
                    " notebook is in. Give the full path of your parameter file. In Python, pass"
                    ' parameters={"parameter_file": FILE} to execute_notebook. On the command'
                    " line, add -p parameter_file FILE."
                )
            return usual, from_command_line(given, self.root), False
        if named:
            raise InputError("Two parameter files were given. Keep either -f or parameter_file.")
        for path in call.files:
            own = papermill_call.as_injected(path)
            if own.keys() <= given.keys() and own.keys() & {"analysis", *needed}:
                rest = {k: v for k, v in given.items() if k not in own or own[k] != jsonable(v)}
                return path, from_command_line(rest, self.root), True
        if call.files:
            raise InputError(
                f"{call.files[0].name}: cannot tell which folder this file is in, so cannot find"
                " the files that it names. Use -p parameter_file FILE instead of -f FILE."
            )
        keys = {"analysis": self.analysis, **from_command_line(given, self.root)}
        folder = Path.cwd() if lost else usual.parent
        return ParameterFile.of(keys, folder / "papermill's parameters"), {}, True


def _assigned_in_this_cell(variables: Mapping[str, Any]) -> list[str]:
    source = (variables.get("In") or [""])[-1]  # IPython's history, where it keeps one
    lines = ast.parse(source).body if "Inputs(" in source else []
    targets = [line.targets[0] for line in lines[:-1] if isinstance(line, ast.Assign)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def _leaves(values: Mapping[Any, Any], within: Key, under: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys as dotted ones, so that giving a part of a block keeps the rest."""
    for name, value in values.items():
        key = within.find(str(name))
        block = isinstance(value, Mapping) and value and not any("." in str(k) for k in value)
        divisible = block and not (key.is_table or key.whole or value.keys() & ESTIMATE_KEYS)
        if isinstance(value, Dotted) or divisible:
            yield from _leaves(value, key, f"{under}{name}.")
        else:
            yield f"{under}{name}", value


def origin(path: Path) -> str:
    """Her file by its full path. Ours has none, since its name is stored in our notebooks."""
    if not path.is_file():
        return "the values given to papermill, and not from a parameter file"
    if shipped.is_shipped(path):
        name = path.resolve().relative_to(shipped.SHIPPED).as_posix()
        return f"{literal(name)}, the example file that comes with nestlib"
    return f"your file {literal(path.resolve())}"


def _show(file: ParameterFile, typed: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    """The main inputs as they are used, so that a value overruled is never taken for the truth."""

    def used(key: str) -> Any:
        if file.root.at(key).kind is Kind.SPECIES and file.included:
            return file.relative(file.included[-1])
        value: Any = plain
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else value
        return value

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{key} {text(part)}" for key, part in value.items())
        if isinstance(value, list):
            return ("; " if value and isinstance(value[0], list) else ", ").join(map(text, value))
        return "not set" if value is None else str(value)

    def shown(key: str, value: Any) -> str:
        is_file = file.root.find(key).kind is Kind.FILE and isinstance(value, str | Path)
        return Path(value).name if is_file else text(value)

    fields = {name: key.field for name, key in file.root.inner.items()}
    defaults = {name: f.default for name, f in fields.items() if isinstance(f.default, int | float)}
    plain = defaults | file.plain()
    rows = {key: used(key) for key in typed} | dict(changes)
    table = pd.DataFrame({"Value": {key: shown(key, value) for key, value in rows.items()}})
    # Two analyses may give one key different meanings, so this file's own label is used.
    table = table.rename(index={name: f.title for name, f in fields.items() if f.title})
    apart = [key in changes or jsonable(rows[key]) != jsonable(typed[key]) for key in rows]
    other = " The marked rows differ from the usual values." * any(apart)
    say(f"The inputs come from {origin(file.path)}.{other}")
    if rows:
        show_html(html_table(for_readers(table.rename_axis("Input")), marked=apart))
