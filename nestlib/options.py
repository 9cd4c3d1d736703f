"""What a user can say about a file of nest records, on the command line or in a parameter file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, WrapValidator, field_validator

from nestlib import limits
from nestlib.errors import suggest
from nestlib.keys import root, walk
from nestlib.schema import (
    Block,
    Days,
    FreeText,
    Kind,
    Number,
    OneOrMore,
    Seed,
    SomeDays,
    Text,
    declare,
    whole,
)

CHOOSE = "CHOOSE"  # Stands in a suggested command wherever only the user can know the answer.
Words = Annotated[list[Text], OneOrMore]
FateWords = Annotated[Words, Kind.FATE]
Files = Annotated[list[Path], OneOrMore, Field(min_length=1)]
DateOrder = Literal["day-first", "month-first"]
HOLDS = {
    "nest": "the nest's name",
    "box": "a nest box or burrow, which may be used again",
    "date": "the day of the visit",
    "start": "the day an interval began",
    "status": "what was seen at the visit",
    "first_found": "the day the nest was found",
    "last_present": "the last day it was seen active",
    "last_checked": "the day it was found to have ended",
    "end": "the day the nest ended",
    "fate": "how the nest or interval ended",
    "final_fate": "how the nest ended in the end, on any or all of its rows",
    "exposure": "the days between two visits",
    "total_exposure": "all the days a nest was at risk",
    "history": "a run of columns, one for each day",
    "eggs": "the number of eggs",
    "young": "the number of young (those that fledged, if a row is a nest)",
    "hatched": "the number of eggs that hatched",
    "count": "how many nests the row stands for",
    "first_egg": "the day of the first egg",
    "hatch_date": "the day of hatching",
    "age": "the nest's age",
    "age_day1": "its age on day 1",
    "stage": "its stage",
    "cause": "the cause of failure",
    "year": "the year",
    "female": "who owns the nest",
    "territory": "its territory, for unmarked birds",
}


class ReadOptions(Block):
    sheet: Words = declare("sheets", default=[], metavar="NAME")
    """The sheet of a workbook to read. Several are pooled."""
    header: Annotated[int, whole(0, 10_000)] | None = declare(
        "row of column names", default=None, metavar="ROW", unset="from the records"
    )
    """The row that names the columns; 0 if there is none."""
    nests: Path | None = declare("table of nests", default=None)
    """A table with one row for each nest, to join by name, and by any year or site in both."""
    layout: Text | None = declare(
        "layout", default=None, metavar="NAME", unset="from the columns' names"
    )
    """What one row holds, such as `visits`. You are asked if it is not clear.

    See [the layouts](records.md#what-does-one-row-hold).
    """
    column: dict[str, Text] = declare("columns", default={}, metavar="ROLE=NAME", whole=True)
    """The name of the column for a role, such as `fate`, if it is not recognised.

    Write `{role: name}`.
    """
    failed: FateWords = declare("words for failed", default=[])
    """A word or code that means that the nest failed."""
    survived: FateWords = declare("words for survived", default=[])
    """A word or code that means that the nest survived."""
    unknown: FateWords = declare("words for an unknown fate", default=[])
    """A word or code that means that the fate is not known."""
    ended: FateWords = declare("words for ended", default=[])
    """A word or code for a nest that was found to have ended, but may have fledged or failed.

    It needs ages and `days`. See [unknown fates](records.md#unknown-fates).
    """
    dates: Literal["day-first", "month-first", "day-numbers"] | None = declare(
        "form of dates", default=None
    )
    """How to read 03/05/2021 or 520, where the file does not settle it."""
    fledging: Literal["on-visit", "between-visits"] | None = declare(
        "timing of fledging", default=None, unset="from the records"
    )
    """Whether a nest fledged on its last date, or at some time between two visits."""
    exposure: SomeDays | None = declare(
        "days that every nest was watched", default=None, unset="from the records"
    )
    """Every nest was watched for one interval of this many days, as artificial nests are.

    The table then needs only [each nest's fate](records.md#artificial-nests).
    """
    failed_day_before: bool = declare("place same-day failures in the day before", default=False)
    """If a failure is dated on its nest's last active day, place it in the day before that date.

    See [Faulty rows](records.md#faulty-rows).
    """
    daily: Path | None = declare("table of daily covariates", default=None)
    """A table of covariates by date, and by site or nest if it has that column."""
    where: FreeText | None = declare("condition on rows", default=None, metavar="EXPRESSION")
    """Use only the rows that meet this condition, such as `site == 'north'`.

    In a log, `stage == 'egg'` keeps the intervals begun with eggs.
    """
    skip_invalid: bool = declare("leave out faulty rows", default=False)
    """Leave out faulty rows, and list them, in place of refusing the file."""
    max_interval: Annotated[int, whole(1, limits.SEASON_DAYS)] = declare(
        "longest gap between dates", default=150, unit="days"
    )
    """A longer gap than this between two dates of one nest is treated as a typing mistake."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        columns = value.get("column")
        said = [*map(value.get, ("layout", "dates", "sheet", "failed", "exposure")), *value]
        said += [*columns, *columns.values()] if isinstance(columns, dict) else []
        if any(CHOOSE in (word if isinstance(word, list | tuple) else [word]) for word in said):
            raise ValueError(
                f"{CHOOSE} marks what only you can know. Replace it with one of the choices; before"
                " a word for a fate, those are failed, survived, unknown and ended."
            )
        return {key: v for key, v in value.items() if not (key == "sheet" and v is None)}

    @field_validator("column")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in HOLDS:
                raise ValueError(f"{role} is not a role. {suggest(role, HOLDS)}")
        return columns


FATE_KEYS = tuple(key.name for key in walk(root(ReadOptions)) if key.kind is Kind.FATE)


class FitOptions(ReadOptions):
    model: Words = declare("models of daily survival", default=[], metavar="FORMULA", unset="1")
    """A formula to fit, such as `NestAge + (1|site)`. Several are compared, and averaged by their
    AICc weights.

    With `days` by stage, or in a species, the default is `stage` if the records show the stages.
    """
    at: dict[Text, Annotated[Number | Text, Field(union_mode="left_to_right")]] = declare(
        "values to predict at",
        default={},
        metavar="COLUMN=VALUE",
        unset="all nests begun",
        whole=True,
    )
    """Predict for a nest with this value in a column, in place of the mean over all nests.

    Write `{column: value}`.
    """
    first_age: Days | None = declare(
        "age on the day of the first egg", default=None, metavar="AGE", unset="from the records"
    )
    """The age that the records give a nest on the day of its first egg: usually 0 or 1."""
    labels: dict[Text, Text] = Field(default={})
    """Your own words for columns in the report's figures and tables, as in `{height: Nest height
    (m)}`.
    """


def _one_message(days: Any, check: Any) -> Any:
    try:
        return check(days)
    except ValidationError:
        allowed = f"whole days from 1 to {limits.STAGE_DAYS}, or the days of each stage"
        raise ValueError(f"must be {allowed}, but is {days}.") from None


class Survival(FitOptions):
    analysis: Literal["survival"]
    """The notebook that runs this file."""
    name: FreeText = "Nest survival"
    """The title of the report."""
    made_up: bool = False
    """Marks records that are not real."""
    records: Files = declare("nest records")
    """The file of nest records, or a list of files to pool."""
    days: Annotated[SomeDays | dict[Text, Days] | None, WrapValidator(_one_message)] = declare(
        "days from first egg to fledging", default=None, metavar="N or STAGE=N,...", whole=True
    )
    """Days from first egg to fledging, in all or for each stage. Nest success needs them.

    Write the stages as `{stage: days}`.
    """
    by: Text | None = declare("column of groups", default=None, metavar="COLUMN")
    """Give daily survival for each value of this column."""
    bootstrap: Annotated[int, whole(0, 100_000)] | None = declare(
        "bootstrap samples", default=None, unset="499"
    )
    """Bootstrap samples for the goodness-of-fit test; 0 skips the test.

    By default it is also skipped if there are over 50,000 nest-days.
    """
    seed: Seed = 1
    """The random seed for the bootstrap samples."""
