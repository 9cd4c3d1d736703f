"""Reading the files that a species names, and putting what they say in their place."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from nestlib.analysis.species_survival import analyse_for, nesting_period, survival_for
from nestlib.errors import errors_about, errors_worded
from nestlib.fecundity.changes import carrying_changes
from nestlib.fecundity.curve_fitting import fit_marked_females, fit_to_dates
from nestlib.fecundity.estimates import Rate, all_replaced, replaced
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


def attach_files(species: Species, fits: dict[str, Any]) -> Species:
    """The species, its age classes and its scenarios, each ready to solve.

    A curve is fitted once, under the first species that names it. A scenario then inherits it:
    fitting again under imagined inputs would undo the very change that the scenario makes.

    `fits` keeps each result under all that it depends on, for as long as the files are unchanged.
    """
    firsts: dict[str, Species] = {}

    def first_to_name(source: Any, kind: Species) -> Species:
        return firsts.setdefault(repr(source), kind)

    def once(work: Callable[[], Any], *key: Any) -> Any:
        if repr(key) not in fits:
            fits[repr(key)] = work()
        return fits[repr(key)]

    def read(kind: Species) -> Species:
        given, mean = kind.daily_survival, kind.first_egg_day.mean
        if files := given.records:
            # Under the first species to name them, since a scenario's days were not the real ones.
            real = first_to_name(files, kind)
            reading, fitting = _key(given, ReadOptions), _key(given, DailySurvival, APPLIED_LATER)
            period = nesting_period(real, given)
            with errors_worded(as_species_key):
                records = once(lambda: read_records(files, given, as_keys), files, reading)
                analysis = once(lambda: analyse_for(*period, given, records), fitting, period)
                fitted = once(lambda: survival_for(kind, analysis), fitting, period, mean)
            kind = replaced(kind, ("daily_survival", "fitted"), fitted)
        for path, curve in _curves(kind):
            if curve.file:
                table = read_curve(curve.file, curve.dates, mean)
                steps = {day: Rate(value=chance) for day, chance in table.items()}
                kind = all_replaced(kind, {(*path, "steps"): steps, (*path, "file"): None})
            if marked := curve.marked_females:
                source = _key(curve, Curve, APPLIED_LATER)
                start = first_to_name(source, kind).first_egg_day.mean
                attempts = read_marked_females(marked, curve.dates, start)
                with errors_about(f"renesting: {marked.name}"):
                    fitted = once(partial(fit_marked_females, *attempts), source, start)
                kind = replaced(kind, (*path, "fitted"), fitted)
        if kind.observed and (file := kind.observed.first_egg_dates):
            windows = in_windows(read_dates(file, kind.observed.dates, mean), WINDOW)
            seen = kind.observed.model_copy(
                update={"first_eggs": windows, "first_egg_dates": None, "last_day": None}
            )
            kind = replaced(kind, ("observed",), seen)
        return kind

    def fit(kind: Species) -> Species:
        curve = kind.renesting
        if not (file := curve.moult_dates or curve.first_egg_dates):
            return kind
        source = _key(curve, Curve, APPLIED_LATER)
        real = first_to_name(("dates", source), kind)
        days = read_dates(file, curve.dates, real.first_egg_day.mean)
        if curve.moult_dates:
            days = days - curve.moult_lag
        work = partial(fit_to_dates, real, days, bool(curve.moult_dates))
        with errors_about(f"renesting: {file.name}"):
            fitted = once(work, source, _season_of(species), _season_of(real))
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


def _season_of(species: Species) -> list[Any]:
    """The inputs that can bear on when nests are begun. With ages, survival sets their shares."""
    unused = {"name", "guessed", "remarks", "scenarios", "age_classes"}
    if not species.has_ages:
        unused.add("population")
    kinds = [species, *species.age_classes.values()]
    return [(kind.model_dump(exclude=unused, warnings=False), kind.changes) for kind in kinds]


def _key(block: Block, schema: type[Block], but: Collection[str] = ()) -> dict[str, Any]:
    """Every option that the schema has, so that a new option cannot be missed."""
    return {name: getattr(block, name) for name in schema.model_fields if name not in but}
