"""From a parameter file, with any changes, to checked inputs."""

import copy
import importlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nestlib import limits
from nestlib.errors import InputError, suggest
from nestlib.keys import Key, root
from nestlib.overrides import set_key
from nestlib.parameters.yaml_text import parse_yaml
from nestlib.schema import KeyPath, Kind
from nestlib.tables.text import decode, read_bytes

# Each analysis has a schema, and a notebook whose name ends in the analysis's.
ANALYSES = {
    "species": "nestlib.fecundity.species.Species",
    "survival": "nestlib.options.Survival",
    "mayfield_1961": "nestlib.parameters.analyses.Mayfield1961",
    "green_1977": "nestlib.parameters.analyses.Green1977",
    "donovan_2008": "nestlib.parameters.analyses.Donovan2008",
    "white_2023": "nestlib.parameters.analyses.White2023",
    "etterson_2011": "nestlib.parameters.analyses.Etterson2011",
    "study_plan": "nestlib.parameters.study_plan.StudyPlan",
}


@dataclass
class ParameterFile:
    """A file's keys as `written`, with changes made, species files included and paths resolved."""

    path: Path
    written: dict[Any, Any] = field(default_factory=dict)
    places: dict[KeyPath, str] = field(default_factory=dict)
    included: list[Path] = field(default_factory=list)
    local_only: bool = False  # For a file that somebody else wrote.

    @classmethod
    def of(cls, keys: Mapping[str, Any], path: Path) -> "ParameterFile":
        """Keys that come from no file, as if they lay at `path`."""
        return cls.read(cls(path, dict(keys)))

    @classmethod
    def read(
        cls,
        path: "str | Path | ParameterFile",
        changes: Mapping[str, Any] | None = None,
        *,
        local_only: bool = False,
    ) -> "ParameterFile":
        if isinstance(path, ParameterFile):
            file = copy.deepcopy(path)
        else:
            file = cls(Path(path), local_only=local_only)
            file.written = file._read(file.path, ())
        file._locate_files()
        for key, value in (changes or {}).items():
            keys = key.split(".")
            if len(keys) > limits.YAML_DEPTH:
                raise InputError(f"--set {key[:40]}...: no key is nested so deep.")
            file.written = set_key(file.written, keys, value)
            for stale in [old for old in file.places if [*map(str, old)][: len(keys)] == keys]:
                del file.places[stale]
            file.places[tuple(keys)] = f"{file.path.name}, as changed"
            file._locate_files()
        return file

    @property
    def analysis(self) -> str:
        name = self.written.get("analysis")
        if not isinstance(name, str) or name not in ANALYSES:
            problem = "this key is missing" if name is None else f"there is no analysis {name}"
            place = self.place(("analysis",))
            raise InputError(f"{place}analysis: {problem}. {suggest(name, ANALYSES)}")
        return name

    @property
    def root(self) -> Key:
        """Its declared keys. A file that names no known analysis is taken for a species."""
        name = str(self.written.get("analysis"))
        return root(schema_of(name if name in ANALYSES else "species"))

    def check(self) -> Any:
        """The checked inputs. The files that they name are not yet read."""
        return schema_of(self.analysis).check(self.written, self.place)

    def place(self, path: KeyPath) -> str:
        """The file and line of a key, or of the nearest block around it."""
        around = (self.places.get(path[:n]) for n in range(len(path), 0, -1))
        return f"{next(filter(None, around), self.path.name)}: "

    def files(self) -> list[Path]:
        """Every file that goes into a run."""
        found = [self.path, *self.included]
        change_paths(self.written, found.append)
        return list(dict.fromkeys(path.resolve() for path in found))

    def relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path, self.path.resolve().parent)).as_posix()
        except ValueError:  # On another Windows drive.
            return path.absolute().as_posix()

    def plain(self) -> dict[Any, Any]:
        """The keys as plain data, with paths relative to this file."""
        return dict(change_paths(self.written, self.relative))

    def _read(self, path: Path, under: KeyPath) -> dict[Any, Any]:
        text = decode(read_bytes(path, limits.PARAMETER_FILE_BYTES), path.name)
        values, lines = parse_yaml(text, path.name)
        if not isinstance(values, dict):
            problem = "is not a parameter file, which has lines such as `analysis: species`"
            raise InputError(f"{path.name} {problem}. Start one with `nestlib new NAME`.")
        if self.local_only and (remote := next(_network_paths(values), None)):
            problem = f"{path.name}: {remote[:80]!r} is a network path, which --installed refuses."
            raise InputError(f"{problem} Copy that file beside this one, and give its name.")
        self.places |= {(*under, *key): f"{path.name}, line {line}" for key, line in lines.items()}
        return values

    def _locate_files(self) -> None:
        self.written = self._located(self.written, self.root, self.path.parent)

    def _located(self, value: Any, key: Key, folder: Path) -> Any:
        """The value with its files found from this folder, and its species files included."""
        if key.kind is Kind.SPECIES and isinstance(value, str):
            path = _locate(value, folder)
            self.included.append(path)
            return self._located(self._read(path, key.path), key, path.parent)
        if key.kind is Kind.FILE and isinstance(value, list):
            return [self._located(item, key, folder) for item in value]
        if key.kind is Kind.FILE and isinstance(value, str | Path):
            return _locate(value, folder)
        if key.block and isinstance(value, Mapping):
            return {name: self._located(own, key.at(name), folder) for name, own in value.items()}
        return value


def schema_of(analysis: str) -> Any:
    module, _, name = ANALYSES[analysis].rpartition(".")
    return getattr(importlib.import_module(module), name)


def as_typed(key: Key, text: str, place: str, folder: Path = Path()) -> Any:
    """The value of a key that was typed on a command line, in that folder."""
    file = folder / os.path.expanduser(text)  # noqa: PTH111
    if key.kind in (Kind.FILE, Kind.SPECIES) and file.is_file():
        return str(file.absolute())
    return text if key.kind is Kind.FREE_TEXT else parse_yaml(text, place)[0]


def change_paths(part: Any, change: Callable[[Path], Any]) -> Any:
    if isinstance(part, Mapping):
        return {name: change_paths(value, change) for name, value in part.items()}
    if isinstance(part, list):
        return [change_paths(item, change) for item in part]
    return change(part) if isinstance(part, Path) else part


def _locate(name: str | Path, folder: Path) -> Path:
    if isinstance(name, Path) and name.is_absolute():
        return name
    return (folder / str(name).replace("\\", "/")).absolute()


def _network_paths(part: Any) -> Iterator[str]:
    """Merely looking at one would offer the user's Windows password hash to that computer."""
    if isinstance(part, str) and re.match(r"\s*[/\\]([/\\]|\?\?)", part):
        yield part
    elif isinstance(part, Mapping | list):
        for inner in part.values() if isinstance(part, Mapping) else part:
            yield from _network_paths(inner)
