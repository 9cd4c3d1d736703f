"""The parameter file that a form shows and edits. A form keeps no choices of its own."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from nestlib import limits
from nestlib.errors import InputError
from nestlib.forms.places import OWN_FOLDERS, free_path, must_be_kept, place_of
from nestlib.parameters.editing import edited
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.saving import write_or_refuse
from nestlib.parameters.yaml_text import parse_yaml
from nestlib.tables.text import decode, read_bytes


class ChangedOnDisk(InputError):
    """The file is no longer what the form showed."""


class OpenFile:
    """It holds the file's bytes as last seen, to notice when something else changes them."""

    def __init__(self, path: Path, changes: Mapping[str, Any] | None = None) -> None:
        self.path = path.resolve()
        self.changes = changes or {}  # Those typed in the notebook, until a copy holds them.
        self.seen = self._on_disk()

    @classmethod
    def new(cls, name: str, keys: Mapping[str, Any], text: str = "") -> Self:
        """A file among her own, with these keys and any comments in `text`."""
        path = free_path(OWN_FOLDERS[keys["analysis"]], name, ".yaml")
        write_or_refuse(path, _holding(text, keys, path))
        return cls(path)

    @classmethod
    def of(cls, file: ParameterFile) -> Self:
        """The file that a notebook has read, with any changes that it made."""
        saved = ParameterFile.read(file.path).written
        changes = {key: value for key, value in file.written.items() if saved.get(key) != value}
        return cls(file.path, changes)

    def read(self) -> ParameterFile:
        return ParameterFile.read(self.path, self.changes)

    @property
    def keys(self) -> dict[str, Any]:
        """A copy to change and pass to `save`. Files are full paths."""
        return copy.deepcopy(self.read().written)

    def save(self, keys: Mapping[str, Any]) -> None:
        """Make the file hold these keys. An example, or a report's own file, is copied first."""
        if self.follow():
            raise ChangedOnDisk(
                f"{place_of(self.path)} was changed outside this form, so your last change was not"
                " saved. The form now shows the file as it is. Please make that change again."
            )
        if keys == self.keys:
            return
        if self.changes or must_be_kept(self.path):
            self.path = self.new(self.path.stem, keys, self._text()).path
            self.changes = {}
            self.seen = self._on_disk()
        else:
            self.write(_holding(self._text(), keys, self.path))

    def write(self, data: bytes) -> None:
        """A file that is half written when the laptop stops would lose all her answers."""
        draft = self.path.with_name(f".{self.path.name}.new")
        draft.write_bytes(data)
        draft.replace(self.path)
        self.seen = data

    def copy_to(self, path: Path) -> None:
        """The copy finds the same files from its own folder."""
        write_or_refuse(path, _holding(self._text(), self.keys, path))

    def follow(self) -> bool:
        """Whether the file has changed on disk since it was last seen."""
        before = self.seen
        self.seen = self._on_disk()
        return self.seen != before

    def _on_disk(self) -> bytes | None:
        try:
            return read_bytes(self.path, limits.PARAMETER_FILE_BYTES)
        except InputError:  # `read` says why.
            return None

    def _text(self) -> str:
        return decode(self._on_disk() or b"", self.path.name)


def _holding(text: str, keys: Mapping[str, Any], path: Path) -> bytes:
    """The text, edited to give these keys when it lies at this path."""
    typed = parse_yaml(text, path.name)[0] or {}
    meant = ParameterFile.of(typed, path).plain()
    wanted = ParameterFile(path, dict(keys)).plain()
    return edited(text, _as_typed(wanted, meant, typed), path.name).encode(errors="replace")


def _as_typed(wanted: Any, meant: Any, typed: Any) -> Any:
    """A path that still names the same file stays as she wrote it."""
    if wanted == meant:
        return typed
    if isinstance(wanted, Mapping) and isinstance(typed, Mapping):
        return {
            key: _as_typed(value, meant.get(key), typed.get(key)) for key, value in wanted.items()
        }
    return wanted
