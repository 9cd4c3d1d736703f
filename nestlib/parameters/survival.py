"""The keys of an analysis of nest records, and the analysis that they ask for."""

from typing import Annotated, Any, Literal

from pydantic import ValidationError, WrapValidator

from nestlib import limits
from nestlib.fecundity.species_parts import FitOptions
from nestlib.records.asking import Dialect, as_keys
from nestlib.records.options import Files
from nestlib.records.read import read_records
from nestlib.schema import Days, Seed, SomeDays, Text, whole
from nestlib.survival.analysis import SurvivalAnalysis


def _one_message(days: Any, check: Any) -> Any:
    try:
        return check(days)
    except ValidationError:
        raise ValueError(
            f"must be whole days from 1 to {limits.STAGE_DAYS}, or the days of each stage, but is"
            f" {days}."
        ) from None


class Survival(FitOptions):
    analysis: Literal["survival"]
    name: Text = "Nest survival"
    made_up: bool = False
    records: Files
    days: Annotated[SomeDays | dict[Text, Days] | None, WrapValidator(_one_message)] = None
    by: Text | None = None
    bootstrap: Annotated[int, whole(0, 100_000)] | None = None
    seed: Seed = 1


def analyse(inputs: Survival, dialect: Dialect = as_keys) -> SurvivalAnalysis:
    """Read the records that the inputs name."""
    records = read_records(inputs.records, inputs, dialect)
    settings = {
        key: getattr(inputs, key) for key in ("days", "by", "at", "first_age", "bootstrap", "seed")
    }
    return SurvivalAnalysis(records, inputs.model, **settings)
