"""The keys of a parameter file, as their fields declare them.

Flags, the manual's tables, the words in a report and the handling of files, dates and tables are
all derived from these. A field gives its label and unit through `schema.declare`, its kind
through its type, and its help in the docstring below it.
"""

import ast
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from nestlib.schema import Block, KeyPath, Kind

UNDECLARED = FieldInfo()
PLAIN_KINDS = {Path: Kind.FILE, bool: Kind.SWITCH, Literal: Kind.CHOICE, str: Kind.TEXT}


@dataclass(frozen=True)
class Key:
    """One key, in its place in a file. `schema.declare` explains the last five attributes."""

    path: KeyPath
    label: str
    types: tuple[Any, ...]  # Every type and mark within its annotation.
    field: FieldInfo = UNDECLARED
    owner: type[Block] = Block
    unit: str = ""
    unset: str = ""
    metavar: str = ""
    main: bool = False
    whole: bool = False

    @property
    def name(self) -> str:
        return str(self.path[-1]) if self.path else ""

    @property
    def dotted(self) -> str:
        return ".".join(map(str, self.path))

    @cached_property
    def block(self) -> type[Block] | None:
        """The class of its value, or of each of its entries, if that has keys of its own."""
        return next((part for part in self.types if isinstance(part, type(Block))), None)

    @cached_property
    def kind(self) -> Kind:
        """What it holds. A list has the kind of its items."""
        if dict in self.types:
            if Kind.DATE in self.types:
                return Kind.DATED_TABLE
            return Kind.NAMED if str in self.types else Kind.TABLE
        for part in self.types:
            if isinstance(part, Kind):
                return part
        if self.block:
            return self.block.kind
        return next(
            (kind for plain, kind in PLAIN_KINDS.items() if plain in self.types), Kind.NUMBER
        )

    @property
    def is_table(self) -> bool:
        """A table of data is one value: merging two curves step by step gives neither."""
        return self.kind in (Kind.TABLE, Kind.DATED_TABLE)

    @property
    def choices(self) -> list[str]:
        return [part for part in self.types if isinstance(part, str)]

    @property
    def paragraphs(self) -> list[str]:
        """Its docstring. The first paragraph is a line of help, and the manual adds the others."""
        for owner in self.owner.__mro__:
            if text := _docstrings(owner.__module__).get((owner.__name__, self.name)):
                return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
            if owner is Block:
                break
        return [""]

    @cached_property
    def inner(self) -> dict[str, "Key"]:
        """The keys that are declared directly within this one."""
        if not self.block or dict in self.types:
            return {}
        keys = {}
        for name, field in self.block.model_fields.items():
            if field.exclude:
                continue
            types = (*field.metadata, *_types_in(field.annotation))
            about: dict[str, Any] = dict(field.json_schema_extra or {})  # type: ignore[arg-type]
            about["main"] = self.main and about.get("main", False) | field.is_required()
            if Kind.DAYS in types:
                about["unit"] = "days"
            label = self._label_of(name, field.title)
            keys[name] = Key((*self.path, name), label, types, field, self.block, **about)
        return keys

    def at(self, name: Any) -> "Key":
        """The key of that name within this one, even if it is an entry's name or a mistake."""
        if name in self.inner:
            return self.inner[name]
        if "both" in self.inner and name in self.inner["both"].inner:  # It may be left out.
            return self.inner["both"].inner[name]
        types = (self.block,) if dict in self.types else ()
        return Key((*self.path, name), self._label_of(name, None), types)

    def find(self, dotted: str) -> "Key":
        key = self
        for name in dotted.split("."):
            key = key.at(name)
        return key

    def _label_of(self, name: Any, title: str | None) -> str:
        if title:
            return title.replace("{block}", self.label)
        words = str(name).replace("_", " ")
        return f"{self.label}: {words}" if self.label else words


@cache
def root(schema: type[Block]) -> Key:
    """A whole file, as the key that holds all the others."""
    return Key((), "", (schema,), main=True)


def walk(key: Key) -> Iterator[Key]:
    """Every key within this one, each block before its own keys.

    It does not enter an estimate, an included species or named entries. Use `inner` and `at`.

    >>> from nestlib import Species
    >>> for key in walk(root(Species).at("first_egg_day")):
    ...     print(key.dotted, key.kind.name, repr(key.label), key.main)
    first_egg_day.mean DATE 'mean first egg' True
    first_egg_day.sd DAYS 'spread of first eggs' True
    """
    for inner in key.inner.values():
        yield inner
        if inner.kind is Kind.BLOCK:
            yield from walk(inner)


def _types_in(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and field. pydantic can read them too, but would do so each time that we start."""
    found = {}
    for block in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(block, ast.ClassDef):
            for line, below in pairwise(block.body):
                if isinstance(line, ast.AnnAssign) and isinstance(below, ast.Expr):
                    found[block.name, ast.unparse(line.target)] = ast.literal_eval(below.value)
    return found
