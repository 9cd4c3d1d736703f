"""Her uploaded records, and the answers that she has given about them."""

import contextlib
import functools
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from nestlib.errors import InputError
from nestlib.expressions import identifier, with_identifiers
from nestlib.forms import model_ticks, row_ticks
from nestlib.forms.open_file import OpenFile
from nestlib.forms.places import Stamp, must_be_kept, parameter_files, stamp, workbook_folder
from nestlib.forms.records_preview import Keys, RecordsPreview, as_list, omitting, tables_in
from nestlib.options import FATE_KEYS, ReadOptions, Survival
from nestlib.parameters.file import ParameterFile, change_paths
from nestlib.parameters.saving import file_name, write_new
from nestlib.records.proposing.propose import propose
from nestlib.records.words import BLANK, key

ENDINGS = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods", ".inp")
FOLDER = "my_records"


def keep_upload(name: str, data: bytes) -> Path:
    """A corrected file keeps its name in a new folder, since earlier reports need the old one."""
    path = next(p for p in _versions(file_name(name)) if not p.exists() or p.read_bytes() == data)
    write_new({path: data})
    return path.resolve()


def _versions(name: str) -> Iterator[Path]:
    folder = workbook_folder() / FOLDER
    yield folder / name
    for number in itertools.count(2):
        yield folder / f"version_{number}" / name


def records_to_offer() -> list[Path]:
    """The latest version of each upload, and the examples that are tables of nests."""
    root = workbook_folder()
    latest = []
    for path in sorted(root.glob(f"{FOLDER}/*")):
        if path.suffix.lower() in ENDINGS:
            latest.append([*itertools.takewhile(Path.exists, _versions(path.name))][-1])
    joined = [keys.get("nests") for _, keys in analyses()]
    examples = [p for p in sorted(root.glob("params/records/*")) if _holds_nests(p, stamp(p))]
    return [*(path for path in latest if not _is_among(path, joined)), *examples]


def _is_among(path: Path, files: list[Path | None]) -> bool:
    return any(isinstance(file, Path) and file.name == path.name for file in files)


@functools.lru_cache(maxsize=64)
def _holds_nests(path: Path, saved: Stamp) -> bool:
    """A file is read again only after it has been `saved` again."""
    try:
        return propose(path, ReadOptions())[1].layout is not None
    except InputError:
        return False


def analyses(*first: Path) -> list[tuple[Path, Keys]]:
    """Her parameter files and their keys, from the one that she changed last; then our examples."""
    found = []
    own = [path for path in first if not must_be_kept(path)]
    for path in dict.fromkeys([*own, *parameter_files("survival")]):
        with contextlib.suppress(InputError):
            found.append((path, ParameterFile.read(path).written))
    return found


def records_in(keys: Keys) -> list[Path]:
    return [path.resolve() for path in as_list(keys.get("records")) if isinstance(path, Path)]


def corrected(keys: Keys, path: Path) -> Keys | None:
    """The keys with this file in place of the one of its name, unless their columns differ."""
    files = records_in(keys)
    old = next((file for file in files if file.name == path.name), None)
    if not old or not _is_upload(path):
        return None
    before = _titles(omitting(keys, "nests") | {"records": old})
    after = _titles(omitting(keys, "nests") | {"records": path})
    if after and len(before & after) < len(before) / 2:
        return None
    files[files.index(old)] = path
    return keys | {"records": files if len(files) > 1 else path}


def replacements(old: Keys, new: Keys) -> dict[Path, Path]:
    """Each of the old tables that has given way to another file of its name."""

    def tables(keys: Keys) -> set[Path]:
        return {*records_in(keys), *records_in({"records": keys.get("nests")})}

    pairs = itertools.product(tables(old) - tables(new), tables(new) - tables(old))
    return {before: after for before, after in pairs if before.name == after.name}


def files_naming(tables: Collection[Path]) -> Iterator[Path]:
    """Her own analyses and species files that read any of these. A report's copy is not hers."""
    for path in [*parameter_files("survival"), *parameter_files("species")]:
        with contextlib.suppress(InputError):
            if not must_be_kept(path) and set(tables) & set(ParameterFile.read(path).files()):
                yield path


def replace_tables(path: Path, replaced: dict[Path, Path]) -> None:
    file = OpenFile(path)
    file.save(change_paths(file.keys, lambda table: replaced.get(table.resolve(), table)))


def _is_upload(path: Path) -> bool:
    return path.is_relative_to((workbook_folder() / FOLDER).resolve())


def _titles(keys: Keys) -> set[str]:
    reading = {name: keys[name] for name in ("records", "nests", "column", "sheet") if name in keys}
    try:
        tables = tables_in(Survival.check({"analysis": "survival", **reading}))
    except InputError:
        return set()
    return {title for table in tables for title in table.frame}


def still_applying(old: Keys, new: Keys) -> tuple[Keys, list[str]]:
    """The new keys, without the answers that fit only the old tables; and those answers."""
    gone = {identifier(title).lower() for title in _titles(old)}
    gone -= {identifier(title).lower() for title in _titles(new)}
    keys, dropped = _without_columns(new, gone)
    preview = RecordsPreview(keys)
    keys = preview.keys
    dropped += preview.outdated
    if words := {key(text or BLANK) for text in preview.reading.fates}:
        for name in keys.keys() & FATE_KEYS:
            if absent := [word for word in as_list(keys[name]) if key(str(word)) not in words]:
                keys[name] = [word for word in as_list(keys[name]) if word not in absent]
                dropped += [f"“{word}” as {name}" for word in absent]
    for name, values in preview.values.items():
        where = str(keys.get("where") or "")
        for part in row_ticks.parts_of(where):
            named = (row_ticks.named_in(part, name) or ([], True))[0]
            if not all(any(row_ticks.is_among(v, [n], values) for v in values) for n in named):
                kept = row_ticks.ticks_in(where, name, values) or values
                keys["where"] = row_ticks.with_ticks(where, name, values, kept)
                dropped.append(f"the condition {part}")
    return keys, dropped


def _without_columns(keys: Keys, gone: set[str]) -> tuple[Keys, list[str]]:
    def needs_one(text: str) -> bool:
        with contextlib.suppress(InputError):
            text = with_identifiers(text, {})
        names = set(re.findall(r"""'[^']*'|"[^"]*"|[\w.]+""", text)) - {"Time", "NestAge"}
        return any(identifier(name).lower() in gone for name in names if name[0] not in "'\"")

    keys = dict(keys)
    dropped = []
    models = [str(model) for model in as_list(keys.get("model"))]
    if terms := list(filter(needs_one, model_ticks.terms_in(models))):
        keys["model"] = model_ticks.without(models, needs_one)
        dropped += [f"{term} in the models" for term in terms]
    parts = row_ticks.parts_of(str(keys.get("where") or ""))
    if conditions := list(filter(needs_one, parts)):
        keys["where"] = " and ".join(part for part in parts if part not in conditions)
        dropped += [f"the condition {part}" for part in conditions]
    if identifier(str(keys.get("by"))).lower() in gone:
        dropped.append(f"the groups by {keys.pop('by')}")
    for option, what in (("labels", "the label of"), ("at", "the value of")):
        if names := [
            name for name in keys.get(option, {}) if identifier(str(name)).lower() in gone
        ]:
            keys[option] = omitting(keys[option], *names)
            dropped += [f"{what} {name}" for name in names]
    return keys, dropped
