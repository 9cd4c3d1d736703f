"""Reading the files that a species names, and putting what they say in their place."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from nestlib.analysis.species_survival import analyse_for, survival_for
from nestlib.errors import errors_about, errors_worded
from nestlib.fecundity.changes import carrying_changes
from nestlib.fecundity.curve_fitting import fit_marked_females, fit_to_dates
from nestlib.fecundity.estimates import Fitted, Rate, all_replaced, replaced
from nestlib.fecundity.renesting import Curve
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import DailySurvival, in_windows
from nestlib.options import ReadOptions
from nestlib.overrides import AFTER
from nestlib.parameters.dated_tables import read_curve, read_dates, read_marked_females
from nestlib.parameters.yaml_text import as_species_key
from nestlib.records.asking import as_keys
from nestlib.records.read import read_records
from nestlib.schema import Block, KeyPath

WINDOW = 5  # days, for observed first eggs
# Keys that act on a fit after it is made, so that variants which differ in them can share it.
APPLIED_LATER = ("egg", "nestling", "both", "risk_multiplier", "form", "fitted")


def attach_files(species: Species) -> Species:
    """The species, its age classes and its scenarios, each ready to solve.

    A curve is fitted once, under the first species that names it. A scenario then inherits it:
    fitting again under imagined inputs would undo the very change that the scenario makes.
    """
    done: dict[str, Any] = {}

    def once(work: Callable[[], Any], *key: Any) -> Any:
        if repr(key) not in done:
            done[repr(key)] = work()
        return done[repr(key)]

    def fit_once(curve: Curve, file: Path, work: Callable[[], Fitted]) -> Any:
        with errors_about(f"renesting: {file.name}"):
            return once(work, _key(curve, Curve, APPLIED_LATER))

    def read(kind: Species) -> Species:
        given, mean = kind.daily_survival, kind.first_egg_day.mean
        if files := given.records:
            # Under the first species to name them, since a scenario's days were not the real ones.
            real = once(lambda: kind, files)
            reading, fitting = _key(given, ReadOptions), _key(given, DailySurvival, APPLIED_LATER)
            with errors_worded(as_species_key):
                records = once(lambda: read_records(files, given, as_keys), files, reading)
                analysis = once(lambda: analyse_for(real, given, records), fitting)
                fitted = once(lambda: survival_for(kind, analysis), fitting, mean)
            kind = replaced(kind, ("daily_survival", "fitted"), fitted)
        for path, curve in _curves(kind):
            if curve.file:
                table = read_curve(curve.file, curve.dates, mean)
                steps = {day: Rate(value=chance) for day, chance in table.items()}
                kind = all_replaced(kind, {(*path, "steps"): steps, (*path, "file"): None})
            if marked := curve.marked_females:
                attempts = read_marked_females(marked, curve.dates, mean)
                fitted = fit_once(curve, marked, partial(fit_marked_females, *attempts))
                kind = replaced(kind, (*path, "fitted"), fitted)
        if kind.observed and (file := kind.observed.first_egg_dates):
            windows = in_windows(read_dates(file, kind.observed.dates, mean), WINDOW)
            seen = kind.observed.model_copy(
                update={"first_eggs": windows, "first_egg_dates": None, "last_day": None}
            )
            kind = replaced(kind, ("observed",), seen)
        return kind

    def fit(kind: Species) -> Species:
        curve, mean = kind.renesting, kind.first_egg_day.mean
        if not (file := curve.moult_dates or curve.first_egg_dates):
            return kind
        days = read_dates(file, curve.dates, mean) - (curve.moult_lag if curve.moult_dates else 0)
        fitted = fit_once(curve, file, partial(fit_to_dates, kind, days, bool(curve.moult_dates)))
        return replaced(kind, ("renesting", "fitted"), fitted)

    for step in (read, fit, carrying_changes):
        species = _throughout(species, step)
    return species.with_scenarios_anchored()


def _throughout(species: Species, change: Callable[[Species], Species]) -> Species:
    return change(species).with_variants(lambda variant: _throughout(variant, change))


def _curves(kind: Species) -> Iterator[tuple[KeyPath, Curve]]:
    for key in kind.renesting.given(*AFTER):
        yield ("renesting", key), getattr(kind.renesting, key)
    yield ("renesting",), kind.renesting


def _key(block: Block, schema: type[Block], but: Collection[str] = ()) -> dict[str, Any]:
    """Every option that the schema has, so that a new option cannot be missed."""
    return {name: getattr(block, name) for name in schema.model_fields if name not in but}
