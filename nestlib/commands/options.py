"""Options that several commands share."""

import glob
import os
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nestlib.errors import InputError
from nestlib.notices import Option

if TYPE_CHECKING:
    from nestlib.keys import Key


class _Path(click.Path):
    """Windows' shells leave ~ alone, so it is expanded here: in paths, and not in formulas."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Path:
        return Path(os.path.expanduser(str(super().convert(value, param, ctx))))  # noqa: PTH111


PATH = _Path(path_type=Path)
# Within double quotes, one of cmd.exe, PowerShell and a Unix shell still acts on each of these.
UNSAFE = re.compile(r'["“”„%$`\n]|!(?![= ])|\\(\\|$)')


def files_argument(name: str) -> Callable[[Any], Any]:
    """One or more files. Windows' shells leave *.csv alone too."""

    def expand(context: Any, argument: Any, paths: list[Path]) -> list[Path]:
        matches = ([p] if p.exists() else sorted(glob.glob(str(p))) or [p] for p in paths)  # noqa: PTH207
        return [Path(path) for paths in matches for path in paths]

    return click.argument(
        "files", metavar=name, nargs=-1, required=True, type=PATH, callback=expand
    )


def pairs(context: Any, option: click.Parameter, texts: list[str]) -> dict[str, str]:
    found = {}
    for key, equals, value in (text.partition("=") for text in texts):
        if not (equals and key.strip()):
            raise InputError(f"{option.opts[0]} {key}: write {option.metavar}.")
        if key.strip() in found:
            raise InputError(f"{option.opts[0]} {key}: repeated. Keep one.")
        found[key.strip()] = value.strip()
    return found


def typed_changes(texts: Mapping[str, str], file: "Key", folder: Path) -> dict[str, Any]:
    """The values that were given to --set in that folder, for a file with these keys."""
    from nestlib.parameters.file import as_typed

    return {
        name: as_typed(file.find(name), text, f"--set {name}", folder)
        for name, text in texts.items()
    }


def option(name: str, value: str, meaning: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(*name.split(), metavar=value, help=meaning, **settings)


set_option = option(
    "--set texts",
    "KEY=VALUE",
    "Change a key for this run. Join nested keys with dots: incubation.days=12.",
    multiple=True,
    callback=pairs,
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


class RecordsCommand(click.Command):
    """A command that has a flag for some keys of a survival file, ahead of its own options.

    The flags are made when first needed, so that `nestlib --help` does not wait for pydantic.
    """

    def __init__(self, *, has_flag: Callable[["Key"], bool], **settings: Any) -> None:
        super().__init__(**settings)
        self.has_flag = has_flag
        self.own = vars(self).pop("params")

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        from nestlib.keys import root, walk
        from nestlib.options import CHOOSE, ReadOptions, Survival

        keys = sorted(walk(root(Survival)), key=lambda key: key.name in ReadOptions.model_fields)
        flags = [_flag_for(key) for key in keys if self.has_flag(key)]
        unedited = click.Option([f"--{CHOOSE}", CHOOSE], multiple=True, hidden=True)
        return [*flags, unedited, *self.own]


def _flag_for(key: "Key") -> click.Option:
    """A flag that passes on what was typed. The key's field checks it."""
    from nestlib.schema import Kind

    settings: dict[str, Any] = {"multiple": list in key.types}
    metavar = "|".join(key.choices) or key.unit.upper() or ("N" if int in key.types else "VALUE")
    if key.kind is Kind.SWITCH:
        settings["is_flag"] = True
    elif key.kind is Kind.FILE:
        settings["type"] = PATH
        metavar = "FILE"
    elif key.name == "days":
        settings["callback"] = _days
    elif key.kind is Kind.NAMED:
        settings = {"multiple": True, "callback": pairs}
    text = key.paragraphs[0].replace("`", '"')
    if settings["multiple"]:
        text += " Can be repeated."
    if default := key.unset or key.field.default:
        text += f"  [default: {default}]"
    flag = "--" + key.name.replace("_", "-")
    return click.Option([flag], metavar=key.metavar or metavar, help=text, **settings)


def command_line(words: Iterable[object], options: Mapping[str, Any], otherwise: str) -> str:
    """A command that can be pasted into any shell; or, if there is none, what to do `otherwise`."""
    words = [*words, *_words(options)]
    if unsafe := [word for word in map(_text, words) if UNSAFE.search(word)]:
        why = f"terminals differ in how they read {unsafe[0]!r}"
        return f"  No command is shown, because {why}. {otherwise}"
    return f"  {to_type(*words)}"


def to_type(*words: object) -> str:
    """It begins as the user starts us, such as with `python run.py`."""
    return " ".join([os.environ.get("NESTLIB_PROGRAM", "nestlib"), *map(quoted, words)])


def quoted(word: object) -> str:
    """A word as cmd.exe, PowerShell and a Unix shell all take it, where they can agree."""
    if re.fullmatch(r"[\w./:=+-]+", text := _text(word)):
        return text
    return shlex.quote(text) if UNSAFE.search(text) and os.name != "nt" else f'"{text}"'


def _text(word: object) -> str:
    return word.as_posix() if isinstance(word, Path) else str(word)


def _words(options: Mapping[str, Any]) -> list[object]:
    words: list[object] = []
    for option, value in options.items():
        flag = "--" + option.replace("_", "-")
        if isinstance(value, dict):
            value = [f"{name}={inner}" for name, inner in value.items()]
            value = ",".join(value) if option == "days" else value
        for item in value if isinstance(value, list | tuple) else [value]:
            words += [flag] if item is True else [flag, item]
    return words


def as_flag(option: Option) -> str:
    """An option as the command line takes it."""
    flag = " ".join(
        map(quoted, _words({option.name: True if option.value is None else option.value}))
    )
    return f"{to_type('survival')} {flag}" if option.name == "save_faults" else flag


def _days(context: Any, option: click.Parameter, text: str | None) -> Any:
    return pairs(context, option, text.split(",")) if text and "=" in text else text
