"""Writing parameter files, and other files for a user to keep. Nothing is ever replaced."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nestlib.errors import InputError
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.yaml_text import dump_yaml

if TYPE_CHECKING:
    from nestlib.options import ReadOptions, Survival
    from nestlib.records.reading import Reading


def write_new(files: Mapping[Path, bytes]) -> list[Path]:
    """Write each file that is not there yet, whole or not at all. Returns those that were there."""
    kept = []
    for path, data in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            problem = (
                f"{path.parent} cannot be created as a folder, because a file has that name or a"
                " part of that path."
            )
            raise InputError(f"{problem} Choose another folder.") from None
        try:
            file = path.open("xb")
        except FileExistsError:
            kept.append(path)
            continue
        try:
            with file:
                file.write(data)
        except BaseException:
            path.unlink()
            raise
    return kept


def write_or_refuse(path: Path, data: bytes) -> None:
    if write_new({path: data}):
        raise InputError(f"{path.name} exists already, and is left as it is. Choose another name.")


def save_parameters(path: str | Path, keys: dict[str, Any], heading: str) -> Path:
    """Write keys as a parameter file, from whose folder the files that they name are found."""
    path = Path(path) if Path(path).suffix.lower() in (".yaml", ".yml") else Path(f"{path}.yaml")
    plain = ParameterFile(path, keys).plain()
    text = dump_yaml(plain, default_flow_style=None)
    write_or_refuse(path, (heading + text).encode(errors="replace"))
    return path


def stated_reading(
    files: Sequence[Path], options: "ReadOptions", reading: "Reading"
) -> dict[str, Any]:
    """The keys that name these records and state their whole reading, with the other options."""
    keys: dict[str, Any] = {"records": files[0] if len(files) == 1 else list(files)}
    keys |= options.model_dump(exclude={"records"}, exclude_defaults=True) | reading.options()
    unused = {role: "" for role, title in options.column.items() if not title}
    keys["column"] = unused | keys["column"]
    return keys


def save_reading(path: str | Path, inputs: "Survival", reading: "Reading") -> Path:
    """Write a file for `nestlib run` that states the whole reading, with the rest of the inputs."""
    keys = {"analysis": "survival", "name": inputs.records[0].stem}
    keys |= stated_reading(inputs.records, inputs, reading)
    return save_parameters(path, keys, "# For a report, pass this file to `nestlib run`.\n")


def save_open_reading(path: Path, inputs: "Survival", answers: Mapping[str, Any]) -> Path:
    """Write the inputs with answers that the user has still to check or choose."""
    keys = inputs.model_dump(exclude_defaults=True)
    files = {key: value for key, value in keys.items() if isinstance(value, Path)}
    keys |= {**answers, **files}  # The answers name these files as text, from the current folder.
    heading = (
        "# Check these answers, and replace any CHOOSE. Then pass this file to `nestlib run`.\n"
    )
    return save_parameters(path, keys, heading)


def file_name(name: str) -> str:
    """A name that Windows too accepts for a file or folder."""
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(" .")[:100]
    if not safe:
        raise InputError(f"{name!r} cannot be used as a name. Use letters, such as wood_thrush.")
    # A device's name is reserved whatever follows its first dot.
    device = r"(?i)^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$)(?= *(\.|$))"
    return re.sub(device, r"\1_", safe)


def numbered(stem: str) -> Iterator[str]:
    """NAME, NAME_2, NAME_3 and so on."""
    yield stem
    for number in itertools.count(2):
        yield f"{stem}_{number}"


def free_place(path: Path, data: bytes) -> Path:
    """The path, or if something else is there the first free one of NAME_2, NAME_3 and so on."""
    places = (path.with_stem(stem) for stem in numbered(path.stem))
    return next(p for p in places if not p.exists() or (p.is_file() and p.read_bytes() == data))
