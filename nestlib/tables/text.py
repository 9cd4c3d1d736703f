"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
from pathlib import Path

from nestlib import limits
from nestlib.errors import InputError, suggest

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages leave in text, and what was meant.
TYPOGRAPHY = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
OTHER_FORMATS = {
    "an R data file": (
        (b"RDX2\n", b"RDX3\n"),
        (".rda", ".rdata", ".rds"),
        'Open it in R with load() or readRDS(), then save its table: write.csv(nests, "nests.csv",'
        " row.names = FALSE).",
    ),
    "an SQLite database": (
        (b"SQLite format 3",),
        (),
        "Export its table of nests as CSV. In DB Browser for SQLite, that is under File, Export.",
    ),
    "an Access database": (
        (b"\0\1\0\0Standard ",),
        (),
        "Export its table of nests to Excel, under External Data.",
    ),
}


def read_bytes(path: Path, most: int = limits.RECORD_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = file.read(min(most, path.stat().st_size or most) + 1)
    except FileNotFoundError:
        near = [p.name for p in path.parent.glob("*") if p.is_file()]
        hint = suggest(path.name, near) if near else ""
        hint = hint if hint.startswith("Did") else "Check the name and the folder."
        raise InputError(f"{path}: there is no such file. {hint}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        remedy = "If another program has it open, close it there."
        raise InputError(f"{path} cannot be read ({error}). {remedy}") from None
    if len(data) > most:
        limit = f"{most // 10**6} MB"
        raise InputError(f"{path.name} is over the limit of {limit}. Is it the right file?")
    return data


def decode(data: bytes, name: str) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Windows' Western code page."""
    for kind, (marks, endings, how) in OTHER_FORMATS.items():
        if data.startswith(marks) or name.lower().endswith(endings):
            raise InputError(f"{name} is {kind}, which nestlib does not read. {how}")
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), "utf-8")
    start = data[:400]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if any(chr(control) in text for control in (*range(9), *range(14, 32))):
        raise InputError(f"{name} is not a text file. Save it as plain text or CSV, in UTF-8.")
    for odd, meant in TYPOGRAPHY.items():
        text = text.replace(odd, meant)
    return text
