"""What all checked inputs share: strict numbers, no unknown keys, and messages in plain words."""

import re
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from nestlib import limits
from nestlib.dates import parse_day
from nestlib.errors import InputError, suggest

KeyPath = tuple[str | int, ...]


class Kind(Enum):
    """What a key holds. It is read from the key's type, which may be marked with one of these."""

    NUMBER = "number"
    DAYS = "days"
    DATE = "date"
    ESTIMATE = "estimate"
    TEXT = "text"
    FREE_TEXT = "free text"  # On a command line it is taken as typed, and not read as YAML.
    FATE = "word or code"
    CHOICE = "choice"
    SWITCH = "true or false"
    FILE = "file"
    SPECIES = "species file"
    TABLE = "table"
    DATED_TABLE = "table by date"
    NAMED = "named entries"  # The user chooses the names.
    BLOCK = "block"


def declare(
    label: str,
    *,
    unit: str = "",
    unset: str = "",
    metavar: str = "",
    main: bool = False,
    whole: bool = False,
    **field: Any,
) -> Any:
    """A pydantic `Field`, with what a reader is told of it. Its help is the docstring below it.

    Parameters
    ----------
    label
        Its name in a report or form. "{block}" stands for the label of the block around it.
    unit
        Such as "per year". A type that counts days needs none.
    unset
        Words for the default, where the value itself would not explain it.
    metavar
        What stands for the value in a flag's help, if the kind does not say enough.
    main
        Whether to show it first, although it may be left out. A required key always is.
    whole
        Whether named entries that a notebook is given replace all those of its file.
    **field
        The default and any limits, as `Field` takes them.
    """
    about: Any = {"unit": unit, "unset": unset, "metavar": metavar, "main": main, "whole": whole}
    return Field(title=label, json_schema_extra=about, **field)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Write a number.")
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch(r"\d{1,9}(\.\d+)? ?%", text):
            raise ValueError(f"write {text} as a proportion, {float(text[:-1]) / 100:g}.")
        if re.fullmatch(r"-?\d+(,\d+)+", text):
            raise ValueError(
                f"{text} has a comma in it. Use a point for decimals, and no separator for"
                " thousands."
            )
    return value


def if_percentage(number: Any) -> str:
    """A further sentence, if a number that is too large for a probability may be a percentage."""
    if isinstance(number, int | float) and 1 < number <= 100:
        return f" If you mean {number:g}%, write {number / 100:g}."
    return ""


def _day(value: Any) -> Any:
    written = isinstance(value, str) and re.search("[A-Za-z/]|.-", value)
    return parse_day(value) if written else _number(value)


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, Field(ge=-1e12, le=1e12, allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, Field(ge=0, le=10**12), BeforeValidator(_number)]
Probability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, le=1e12, allow_inf_nan=False), BeforeValidator(_number)]
NotNegative = Annotated[float, Field(ge=0, le=1e12, allow_inf_nan=False), BeforeValidator(_number)]
Days = Annotated[int, Field(ge=0, le=limits.STAGE_DAYS), BeforeValidator(_number), Kind.DAYS]
SomeDays = Annotated[int, Field(ge=1, le=limits.STAGE_DAYS), BeforeValidator(_number), Kind.DAYS]
Length = Annotated[  # Days that may have a fraction.
    float,
    Field(ge=0, le=limits.STAGE_DAYS),
    BeforeValidator(_number),
    AfterValidator(lambda days: int(days) if days % 1 == 0 else days),
    Kind.DAYS,
]
Day = Annotated[int, Field(ge=-365, le=limits.SEASON_DAYS), BeforeValidator(_day), Kind.DATE]
FractionalDay = Annotated[float, Field(ge=-365, le=1000), BeforeValidator(_day), Kind.DATE]
Text = Annotated[str, Field(max_length=500), BeforeValidator(_text)]
FreeText = Annotated[Text, Kind.FREE_TEXT]
OneOrMore = BeforeValidator(_list)


def whole(least: int, most: int) -> Any:
    """Annotation for a whole number in a range: ``Annotated[int, whole(1, 10)]``."""

    def check(value: Any, as_int: Callable[[Any], int]) -> int:
        number = as_int(_number(value))
        if not least <= number <= most:  # pydantic's own message would name only one end.
            raise ValueError(f"must be from {least:,} to {most:,}, but is {number:,}.")
        return number

    return WrapValidator(check)


Seed = Annotated[int, whole(0, 2**32 - 1)]


def key_error(key: str | KeyPath, message: str) -> PydanticCustomError:
    """An error that a whole block's check lays at one of its keys, or at a path of keys."""
    return PydanticCustomError("key", "{message}", {"key": key, "message": message})


class Block(BaseModel):
    """A block of a parameter file: checked once, and unchangeable afterwards."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)
    kind: ClassVar[Kind] = Kind.BLOCK

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Turn a short way of writing this block, such as a bare number, into its keys."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, value: Any) -> Any:
        value = value if isinstance(value, cls) else cls.expand(value)
        for key in value if isinstance(value, Mapping) else ():
            if key not in cls.model_fields:
                known = [name for name, field in cls.model_fields.items() if not field.exclude]
                raise key_error(str(key), f"unknown key. {suggest(key, known)}")
        return value

    @classmethod
    def check(cls, values: Any, place: Callable[[KeyPath], str] = lambda path: "") -> Self:
        """Make the block, or raise an InputError that lists every mistake, each at its `place`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            lines = []
            for mistake in error.errors():
                path = _path_as_written(mistake, values)
                key = ".".join(map(str, path))
                lines.append(f"{place(path)}{key}{': ' if key else ''}{_explain(mistake)}")
            raise InputError("\n".join(list(dict.fromkeys(lines))[:20])) from None

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


def _path_as_written(mistake: Any, values: Any) -> KeyPath:
    """The keys down to a mistake, less those that `expand` put in."""
    path = []
    for part in mistake["loc"]:
        if isinstance(values, list) and isinstance(part, int) and part < len(values):
            values = values[part]
        elif isinstance(values, Mapping):
            is_rate = bool(values.keys() & {"value", "logit", "log"})
            if part not in values and (part == "both" or (is_rate and part in ("steps", 1))):
                continue
            values = values.get(part, {})
        else:
            break
        path.append(part)
    if mistake["type"] == "key":
        key = mistake["ctx"]["key"]
        path += key if isinstance(key, tuple) else [key]
    return tuple(part for part in path if part != "[key]")


def _explain(mistake: Any) -> str:
    kind, value = mistake["type"], mistake["input"]
    if kind == "missing":
        return "this key is missing. Add it."
    if kind in ("key", "value_error"):
        return str(mistake["msg"]).removeprefix("Value error, ")
    wanted = {
        "model_type": "must hold keys of its own, written as {key: value, ...}",
        "dict_type": "must be written as {key: value, ...}",
        "path_type": "must be the name of a file",
    }.get(kind)
    if kind.startswith("int_"):
        wanted = "must be a whole number"
    elif kind.startswith("float_"):
        wanted = "must be a number"
    wanted = wanted or re.sub(r"^\w+ should| after validation.*", "", mistake["msg"])
    wanted = wanted if wanted.startswith("must") else f"must{wanted}"
    problem = f"{wanted}, but is {'empty' if value is None else repr(value)[:60]}."
    if kind == "less_than_equal" and mistake["ctx"]["le"] == 1:
        problem += if_percentage(value)
    return problem
