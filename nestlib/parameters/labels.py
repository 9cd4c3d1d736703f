"""The keys of parameter files, in words for a reader."""

from nestlib.keys import Key, root
from nestlib.parameters.file import ANALYSES, schema_of
from nestlib.schema import Block


def in_words(dotted: str) -> str:
    """An input's name for a reader, from the label of its field.

    >>> in_words("redstart.first_egg_day.sd")
    'redstart: spread of first eggs'
    """
    if dotted == "parasitism.window":  # It has an elasticity, but is not a key.
        return "days open to parasites"
    if dotted.endswith(" (fitted)"):
        return in_words(dotted.removesuffix(" (fitted)")) + " (fitted)"
    names = dotted.split(".")
    key = _file_with(names[0])
    for depth, name in enumerate(names):
        if key.path and key.block is schema_of("species") and key.inner:
            return f"{key.label}: {in_words('.'.join(names[depth:]))}"
        key = key.at(name)
    return key.label


def _file_with(name: str) -> Key:
    """The first kind of file that has this key. The others are not loaded."""
    if name.isidentifier():
        for analysis in ANALYSES:
            if name in schema_of(analysis).model_fields:
                return root(schema_of(analysis))
    return root(Block)
